"""Sphinx's settings for the manual, which `make docs` builds."""

import re

import dmoray

project = "dmoray"
release = dmoray.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False  # They would turn the two hyphens of a flag into a dash.

default_role = "code"  # The docstrings write `name` as Markdown does.
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_custom_sections = [("Options", "params_style")]
python_use_unqualified_type_names = True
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


def setup(app):
    app.connect("source-read", add_navigation)
