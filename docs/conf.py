import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "projkit"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_attr_annotations = False
default_role = "literal"
smartquotes = False
toc_object_entries_show_parents = "hide"
