"""The settings with which Sphinx builds the manual. `make docs` writes it to build/manual."""

import sys
from pathlib import Path

DOCS = Path(__file__).parent
sys.path[:0] = [str(DOCS / "_site"), str(DOCS.parent)]

from detection_core import __version__  # noqa: E402

project = "Detection Explorer"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "api_reference",
    "navigation",
    "self_contained",
]
exclude_patterns = ["_site"]

# Headings get the anchors that they have on GitHub, so that one link serves both.
myst_heading_anchors = 4
# Smart punctuation would turn the -- of a flag into a dash.
smartquotes_action = "q"

default_role = "py:obj"
add_module_names = True  # A signature then shows where to import the name from.
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 88
autosummary_generate = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # The docstrings give the types, in words.
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "furo"
html_title = "Detection Explorer"
html_logo = html_favicon = "../assets/icon.svg"
html_static_path = ["_site/manual.css", "../assets/fonts"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sphinx = html_show_sourcelink = False
html_theme_options = {
    "top_of_page_buttons": [],
    "light_css_variables": {
        "font-stack": "Inter, system-ui, sans-serif",
        "font-stack--headings": "Inter, system-ui, sans-serif",
        **{f"color-brand-{part}": "#1565b0" for part in ("primary", "content", "visited")},
    },
    "dark_css_variables": {f"color-brand-{part}": "#6db4f2" for part in ("primary", "content", "visited")},
}
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True
