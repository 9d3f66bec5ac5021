"""Sphinx's settings for the manual, which `make docs` builds."""

import re

import dmoray
from dmoray.core.parts import Part

project = "dmoray"
release = dmoray.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 4
highlight_language = "text"
smartquotes_action = "D"  # Dashes only: the quotes in docstrings are Python's.

default_role = "code"  # The docstrings write `name` as Markdown does.
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # NumPy's aliases expand to several lines, and the docstrings give the shapes.
napoleon_attr_annotations = False
napoleon_custom_sections = [("Attributes", "params_style"), ("Options", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "dmoray"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # A browser cannot fetch the excerpts from local files.


def add_navigation(app, page, source):
    """Make the sidebar from the lists in index.md, so that the file itself stays plain Markdown."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        links = re.findall(r"\[([^]]+)\]\(([\w/-]+)\.(?:md|rst)\)", section)
        entries = "".join(f"{title} <{target}>\n" for title, target in links)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{entries}```\n"


def keep_sentences_whole(app, what, name, documented, options, lines):
    """Stop a property's "text: more" from being read as a type, and an entry's "K. More" as a list."""
    if what in ("property", "attribute"):
        lines[:0] = ["..", ""]
    lines[:] = [re.sub(r"^(\s+\w+: )(?=[A-Za-z]\.( |$))", r"\1\\", line) for line in lines]


def add_part_name(app, what, name, documented, options, lines):
    """Say under which name the commands know a built-in part."""
    if what == "class" and issubclass(documented, Part) and (short := vars(documented).get("name")):
        lines += ["", f'By name: `"{short}"`', ""]


def hide_methods_of_parts(app, what, name, member, skip, options):
    """A built-in part is configured and passed on, never called, so its methods are left out."""
    return skip or (what == "class" and app.env.docname == "api/parts")


def setup(app):
    app.connect("autodoc-process-docstring", keep_sentences_whole, priority=100)  # Before napoleon's.
    app.connect("autodoc-process-docstring", add_part_name)
    app.connect("autodoc-skip-member", hide_methods_of_parts)
    app.connect("source-read", add_navigation)
