"""The settings with which Sphinx builds the manual. `make docs` writes it to build/manual."""

import sys
from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS

DOCS = Path(__file__).parent
sys.path[:0] = [str(DOCS / "_site"), str(DOCS.parent)]

from api_reference import public_names  # noqa: E402

from detection_core import __version__  # noqa: E402

project = "Detection Explorer"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_copybutton",
    "api_reference",
    "navigation",
    "self_contained",
]
exclude_patterns = ["_site"]

# Headings get the anchors that they have on GitHub, so that one link serves both.
myst_heading_anchors = 4
# Smart punctuation would spoil a flag such as --iq, and the quotes of a Python string.
smartquotes = False

default_role = "py:obj"
add_module_names = True  # A signature then shows where to import the name from.
toc_object_entries_show_parents = "hide"
autosummary_generate = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # The docstrings give the types, in words.
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
DEFAULT_LINKS.clear()  # They lead to the manuals of Python and NumPy, which an offline build cannot reach.
numpydoc_xref_ignore = "all"
numpydoc_xref_aliases = {name: f"~{each.module}.{name}" for name, each in public_names().items()}

html_theme = "furo"
html_title = "Detection Explorer"
html_logo = html_favicon = "../assets/icon.svg"
html_static_path = ["_site/manual.css", "../assets/fonts"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sphinx = html_show_sourcelink = False
html_theme_options = {
    "top_of_page_buttons": [],
    "light_css_variables": {
        "color-api-name": "var(--color-brand-content)",
        "color-api-pre-name": "var(--color-foreground-secondary)",
        "color-api-background": "var(--color-background-secondary)",
        "color-highlight-on-target": "var(--color-highlighted-background)",
        "font-stack": "Inter, system-ui, sans-serif",
        "font-stack--headings": "Inter, system-ui, sans-serif",
        **{f"color-brand-{part}": "#1565b0" for part in ("primary", "content", "visited")},
    },
    "dark_css_variables": {
        "color-highlight-on-target": "#1c3047",
        **{f"color-brand-{part}": "#6db4f2" for part in ("primary", "content", "visited")},
    },
}
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True
