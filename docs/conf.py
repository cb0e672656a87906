"""Builds the manual as a site: `sphinx-build -W docs build/site`."""

import igfw

project = "igfw"
release = igfw.__version__
html_title = "igfw"
html_theme = "furo"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["manual.css"]

extensions = ["myst_nb", "sphinx.ext.autodoc"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # so that the links between pages are those that plain Markdown has

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600

default_role = "literal"  # docstrings mark code as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "signature"
autodoc_inherit_docstrings = False
autodoc_default_options = {"members": True, "show-inheritance": True, "exclude-members": "model_config,model_post_init"}
maximum_signature_line_length = 90


def _hide_generated_signature(app, what, name, member, options, signature, returned):
    """pydantic gives a plugin's class a signature that only repeats its options."""
    return ("", None) if what == "class" and hasattr(member, "model_fields") else None


def setup(app):
    app.connect("autodoc-process-signature", _hide_generated_signature)
