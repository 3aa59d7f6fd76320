"""The commands of a page of the manual, to run exactly as they are written."""

import re
import shlex
import textwrap

from tests.support.cases import ROOT


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text()
    return [textwrap.dedent(b) for b in re.findall(f"```{language}\n(.*?) *```", text, re.DOTALL)]


def commands(page):
    """Each line of its shell blocks, as words."""
    return [shlex.split(line) for block in blocks(page, "sh") for line in block.splitlines()]
