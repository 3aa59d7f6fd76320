import ast

from tests.support.cases import ROOT

LAYERS = [
    {"errors", "processes", "arguments"},
    {"algebra", "inputs", "results"},
    {"requests", "files", "compression", "scramblers"},
    {"compiling"},
    {"simulation"},
    {"execution"},
    {"learning"},
    {"decoding"},
    {"experiments"},
    {"diagnostics"},
    {"transpiler", "sweep"},
    {"cli", "public", "__init__", "__main__"},
]
LEVEL = {package: level for level, packages in enumerate(LAYERS) for package in packages}


def imports():
    for path in (ROOT / "qiskit_cc").rglob("*.py"):
        owner = path.relative_to(ROOT / "qiskit_cc").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("qiskit_cc."):
                yield owner, node.module.split(".")[1]


def test_imports_run_one_way():
    assert {(owner, used) for owner, used in imports() if LEVEL[used] > LEVEL[owner]} == set()


def test_methods_see_neither_gates_nor_whatever_runs_them():
    used = {used for owner, used in imports() if owner in ("learning", "decoding")}
    assert "requests" in used
    assert not used & {"compression", "scramblers", "compiling", "simulation", "execution"}


def test_each_package_has_its_folder_of_tests():
    packages = {path.parent.name for path in (ROOT / "qiskit_cc").glob("*/__init__.py")}
    assert packages == {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
