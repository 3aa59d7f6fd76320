"""The manual's links lead somewhere, its commands run, and ``help()`` is of use."""

import inspect
import re
import shutil

import pytest

import qiskit_cc as cc
from qiskit_cc.cli.main import main
from tests.support.cases import ROOT
from tests.support.pages import commands

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https://)([^) ]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("page", ["../README.md", "decode.md"])
def test_commands_run_as_written(page):
    shutil.copytree(ROOT / "circuits", "circuits")
    ours = [words[1:] for words in commands(page) if words[0] == "qiskit-cc"]
    assert ours
    assert [main(words) for words in ours] == [0] * len(ours)


@pytest.mark.parametrize("name", cc.__all__)
def test_help_has_an_example_and_the_real_keywords(name):
    thing = getattr(cc, name)
    assert ">>>" in thing.__doc__
    if name != "dry_run" and not (inspect.isclass(thing) and issubclass(thing, Exception)):
        kinds = [parameter.kind for parameter in inspect.signature(thing).parameters.values()]
        assert inspect.Parameter.VAR_KEYWORD not in kinds
