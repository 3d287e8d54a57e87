"""Sphinx configuration. The build needs no network."""

import sklearn_ace

project = "sklearn-ace"
release = sklearn_ace.__version__
copyright = "2026, the sklearn-ace developers"

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
myst_heading_anchors = 2

autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "ignore_repr_types": r"sklearn_ace\.plot",
    "download_all_examples": False,
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = "sklearn-ace"
html_show_sourcelink = False
html_sidebars = {"index": [], "api": []}
html_theme_options = {"secondary_sidebar_items": []}  # the tables need the width
