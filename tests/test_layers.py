"""Imports point down the table in docs/architecture.md."""

import ast

from tests.helpers import ROOT

LAYERS = [
    ("cli", "__main__"),
    ("learning",),
    ("studies",),
    ("plotting",),
    ("evaluation",),
    ("policies",),
    ("envs",),
    ("simulation",),
    ("demand", "roads"),
    ("engine", "files"),
    ("scenario",),
    ("support",),
    ("errors", "reference", "seeds", "__version__"),
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
ON_DEMAND = {("envs", "sdd_gym.plotting.viewer"), ("envs", "sdd_gym.policies.dispatching")}
ON_DEMAND |= {("evaluation", "sdd_gym.plotting.comparison")}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module == "sdd_gym":
            yield from (f"sdd_gym.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_import_runs_upward_but_the_pictures_and_the_dispatcher():
    upward = set()
    for path in set(ROOT.glob("sdd_gym/**/*.py")) - {ROOT / "sdd_gym" / "__init__.py"}:
        home = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for module in (name for name in imports(path) if name.startswith("sdd_gym.")):
            if LEVEL[module.split(".")[1]] < LEVEL[home]:
                upward.add((home, module))
    assert upward == ON_DEMAND
