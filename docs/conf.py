import doctest

from docutils.nodes import SkipNode
from docutils.utils.math.latex2mathml import tex2mathml

import smconon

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
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
default_role = "literal"

autodoc_typehints = "none"
numpydoc_show_class_members = False

plot_include_source = True
plot_html_show_formats = plot_html_show_source_link = False
plot_formats = [("png", 90)]

doctest_default_flags = doctest.NORMALIZE_WHITESPACE
doctest_global_setup = """
import matplotlib; matplotlib.use("Agg")
import numpy as np
import pandas as pd
import statsmodels.api as sm
import smconon
"""

html_theme = "pydata_sphinx_theme"
html_title = "smconon"
html_sidebars = {"*": []}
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
