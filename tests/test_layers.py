import ast

from tests.support.cases import ROOT

LAYERS = [
    {"errors"},
    {"algebra", "inputs", "results"},
    {"files", "compression", "scramblers"},
    {"compiling"},
    {"simulation"},
    {"execution"},
    {"learning"},
    {"decoding"},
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


def test_learners_do_not_import_the_white_box():
    used = {used for owner, used in imports() if owner in ("learning", "decoding")}
    assert "execution" in used
    assert not used & {"compression", "scramblers"}
