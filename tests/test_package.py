"""The package's shape: its layers, its public names and their documentation."""

import ast
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString

import sklearn_ace

ROOT, DOC = Path(sklearn_ace.__file__).parent, Path(__file__).parents[1] / "doc"
PUBLIC = {
    prefix + name: getattr(module, name)
    for prefix in ("", "baselines.", "datasets.", "io.", "metrics.", "plot.")
    for module in [import_module(f"sklearn_ace.{prefix}".rstrip("."))]
    for name in module.__all__
}


def test_imports_point_down_the_documented_layers():
    rows = re.findall(r"^\| [^|]+ \| (`.+`) \|", (DOC / "contributing.md").read_text("utf-8"), re.M)
    depth = {name: k for k, row in enumerate(rows) for name in re.findall(r"`(\w+)`", row)}
    for path in set(ROOT.rglob("*.py")) - {ROOT / "__init__.py"}:
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for name in [node.module] if node.module else [each.name for each in node.names]:
                    assert depth[name.split(".")[0]] >= depth[parts[0]], f"{path} imports {name}"


def test_the_api_page_lists_every_public_name():
    assert set(re.findall(r"^   (\w[\w.]+)$", (DOC / "api.rst").read_text(), re.M)) == set(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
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
