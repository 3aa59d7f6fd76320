"""Imports go one way. This is also what keeps a scrambler's gates away from the learners."""

import ast
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

from tests.support.cases import ROOT

LAYERS = [
    {"errors", "processes", "progress", "memory", "arguments", "observations"},
    {"algebra", "scrambler", "results"},
    {"requests", "files", "compression", "scramblers"},
    {"device"},
    {"simulator"},
    {"learning"},
    {"decoder"},
    {"run"},
    {"recovery"},
    {"exact"},
    {"transpiler", "sweep"},
    {"cli", "public", "__init__", "__main__"},
]
LEVEL = {package: level for level, packages in enumerate(LAYERS) for package in packages}
RECORDS = "qiskit_cc.migrate.records"  # Each file of migrate lies beside the reader that it serves.
BLACK_BOX = {"learning", "decoder"}
SEE_GATES = {"compression", "scramblers", "device", "simulator", "run", "recovery"}
SEE_GATES |= {"qiskit_aer", "qiskit_ibm_runtime"}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text(encoding="utf-8")
    for path in (ROOT / "qiskit_cc").rglob("*.py")
}


def names_in(module, source):
    """Every dotted name that the source imports: at any depth, for types only, or by a string."""
    package = module.rpartition(".")[0]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(
            ("import_module", "__import__")
        ):
            name = node.args[0]
            # A name that is computed could be any, so it counts as the whole package.
            is_written_out = isinstance(name, ast.Constant)
            yield resolve_name(name.value, package) if is_written_out else "qiskit_cc"


def imported_by(module, source):
    """Our modules that the source uses, and the other libraries by their first name."""
    for name in names_in(module, source):
        while "." in name and not {name, f"{name}.__init__"} & SOURCES.keys():
            name = name.rpartition(".")[0]
        yield f"{name}.__init__" if f"{name}.__init__" in SOURCES else name


def package_of(module):
    return module.split(".")[1] if module in SOURCES else module


def forbidden_imports(module, source):
    owner = package_of(module)
    return [
        used
        for used in imported_by(module, source)
        if LEVEL.get(package_of(used), 0) > LEVEL.get(owner, LEVEL["sweep"])
        or (owner in BLACK_BOX and package_of(used) == "migrate" and used != RECORDS)
        or (owner in BLACK_BOX and package_of(used) in SEE_GATES)
    ]


def cycle_in(sources):
    """A cycle among the files or folders that lie side by side, at any depth, or None."""
    uses = defaultdict(set)
    for module, source in sources.items():
        for used in (SOURCES.keys() - {module}) & set(imported_by(module, source)):
            ours, theirs = module.split("."), used.split(".")
            depth = next(i for i, part in enumerate(ours) if part != theirs[i]) + 1
            uses[module, "file"].add((used, "file"))
            if "migrate" not in (ours[1], theirs[1]):
                uses[".".join(ours[:depth])].add(".".join(theirs[:depth]))
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_imports_run_one_way_and_learners_reach_no_gates():
    found = {module: forbidden_imports(module, source) for module, source in SOURCES.items()}
    assert {module: used for module, used in found.items() if used} == {}


@pytest.mark.parametrize(
    "line",
    [
        "from qiskit_cc import simulator",
        "from qiskit_cc import errors, scramblers as models",
        "from qiskit_cc import compress",
        "from qiskit_cc import *",
        "from qiskit_cc.compression.program import *",
        "import qiskit_cc.run.loop",
        "import numpy, qiskit_cc.run.loop as run",
        "import qiskit_cc as cc",
        "import qiskit_aer.primitives",
        "from .. import simulator",
        "from ..run.entrances.learn import learn_decoder",
        "def late():\n    from qiskit_cc.device import costs",
        "if TYPE_CHECKING:\n    from qiskit_cc.run.machine import Machine",
        "importlib.import_module('qiskit_cc.simulator.sampler')",
        "import_module('..simulator', __package__)",
        "import_module(name)",
        "__import__('qiskit_cc.compression')",
    ],
)
def test_each_form_of_import_is_caught_in_a_learner(line):
    assert len(forbidden_imports("qiskit_cc.learning.bell", line)) == 1


def test_there_is_no_cycle_among_files_or_folders():
    assert cycle_in(SOURCES) is None


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("decoder.text", "decoder.decoder"),
        ("learning.spectrum", "learning.noisy.group"),
    ],
)
def test_a_cycle_is_caught_even_if_it_is_for_types_only(first, second):
    sources = {
        f"qiskit_cc.{first}": f"if TYPE_CHECKING:\n    import qiskit_cc.{second}",
        f"qiskit_cc.{second}": f"import qiskit_cc.{first}",
    }
    assert cycle_in(sources) is not None


def test_no_private_name_is_imported_from_another_module():
    private = [
        (module, name)
        for module, source in SOURCES.items()
        for name in names_in(module, source)
        if name.startswith("qiskit_cc.") and "._" in name and not name.endswith("__")
    ]
    assert private == []


def test_each_package_has_its_folder_of_tests():
    packages = {path.parent.name for path in (ROOT / "qiskit_cc").glob("*/__init__.py")}
    assert packages == {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
