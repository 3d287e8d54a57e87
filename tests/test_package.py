"""The package's shape: its layers, its public names and their documentation."""

import ast
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString
from processes import run_python

import sklearn_ace

ROOT, DOC = Path(sklearn_ace.__file__).parent, Path(__file__).parents[1] / "doc"
PUBLIC = {
    prefix + name: getattr(module, name)
    for prefix in (
        "",
        "baselines.",
        "datasets.",
        "io.",
        "metrics.",
        "network.",
        "plot.",
        "sequences.",
    )
    for module in [import_module(f"sklearn_ace.{prefix}".rstrip("."))]
    for name in module.__all__
}


def imports_between_folders():
    for path in set(ROOT.rglob("*.py")) - {ROOT / "__init__.py"}:
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                yield parts[0], node.module, [each.name for each in node.names]


def test_imports_point_down_the_documented_layers():
    rows = re.findall(r"^\| (`.+?`) \|", (DOC / "contributing.md").read_text("utf-8"), re.M)
    depth = {name: k for k, row in enumerate(rows) for name in re.findall(r"`(\w+)`", row)}
    for folder, module, _ in imports_between_folders():
        assert depth[module.split(".")[0]] > depth[folder], f"{folder} imports {module}"


def test_folders_take_from_each_other_only_what_is_offered():
    for folder, module, names in imports_between_folders():
        if not module.startswith("_utils"):
            offered = import_module(f"sklearn_ace.{module.split('.')[0]}").__all__
            assert "." not in module and set(names) <= set(offered), f"{folder} imports {module}"


def test_public_modules_load_on_first_use():
    run_python("""
import sys
import sklearn_ace
assert "sklearn_ace.plot" not in sys.modules and "plot" in dir(sklearn_ace)
for name in ("baselines", "datasets", "io", "metrics", "network", "plot", "sequences"):
    assert getattr(sklearn_ace, name).__all__
assert not hasattr(sklearn_ace, "nonsense")
""")


def test_the_api_page_lists_every_public_name():
    assert set(re.findall(r"^   (\w[\w.]+)$", (DOC / "api.rst").read_text(), re.M)) == set(PUBLIC)


@pytest.mark.parametrize("name", [name for name in PUBLIC if callable(PUBLIC[name])])
def test_docstrings_match_signatures(name):
    methods = inspect.getmembers(PUBLIC[name], callable)
    ours = [
        m
        for n, m in methods
        if n[0] != "_"
        and n != "get_metadata_routing"
        and getattr(m, "__module__", "").startswith("sklearn_ace")
    ]
    for each in [PUBLIC[name], *ours]:
        sections = NumpyDocString(inspect.getdoc(each))
        documented = [word for entry in sections["Parameters"] for word in entry.name.split(", ")]
        expected = [word for word in inspect.signature(each).parameters if word != "self"]
        assert documented == expected, each
