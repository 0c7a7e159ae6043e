import doctest
import shutil
import sys
import tempfile
from pathlib import Path

from docutils.nodes import SkipNode
from docutils.utils.math.latex2mathml import tex2mathml

import smconon

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE / "_extensions"))
# Sphinx reads only its own folder. The notebooks are shown with the outputs that they hold.
shutil.rmtree(HERE / "notebooks", ignore_errors=True)
shutil.copytree(HERE.parent / "notebooks", HERE / "notebooks", ignore=shutil.ignore_patterns(".*"))

project = "smconon"
author = "The smconon developers"
copyright = "2026, the smconon developers"
release = smconon.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.doctest",
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "myst_nb",
    "api_links",
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
default_role = "literal"

autodoc_typehints = "none"
numpydoc_show_class_members = False

nb_execution_mode = "off"

# Some examples write files.
scratch = tempfile.TemporaryDirectory()
plot_working_directory = scratch.name
plot_include_source = True
plot_html_show_formats = plot_html_show_source_link = False
plot_formats = [("png", 90)]

doctest_default_flags = doctest.NORMALIZE_WHITESPACE
doctest_global_setup = f"""
import os; os.chdir({scratch.name!r})
import matplotlib; matplotlib.use("Agg")
import numpy as np
import pandas as pd
import statsmodels.api as sm
import smconon
"""

doctest_global_cleanup = f"os.chdir({str(Path.cwd())!r})"

html_theme = "pydata_sphinx_theme"
html_title = "smconon"
html_sidebars = {"index": [], "start": []}
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False
# The browser's own MathML needs no script from elsewhere.
html_math_renderer = "mathml"


def setup(app):
    def visitor(template):
        def visit(translator, node):
            markup = tex2mathml(node.astext(), as_block=template != "{}")
            translator.body.append(template.format(markup))
            raise SkipNode

        return visit, None

    app.add_html_math_renderer("mathml", visitor("{}"), visitor("<p>{}</p>"))
