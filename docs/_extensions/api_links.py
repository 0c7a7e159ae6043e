"""Link each name that the manual sets as code to its entry in the API reference.

Many classes share a method's name. A page's field ":links:" lists those to look in first.
"""

import inspect
import re

from docutils import nodes
from sphinx.util.nodes import make_refnode

import smconon

MODELS = ["CommonCycleVECM", "CoNonLinearVECM", "NonparamCotrend", "InducedOrderCoint", "VECM"]
LAST_RESORT = ["CommonCycleResults", "CoNonLinearResults", *MODELS]
# A bare word such as "beta" or "weights" may mean the keyword, and not the attribute.
KEYWORDS = {"alpha", "order", "regime", "shock", "statistic"}
for model in MODELS:
    KEYWORDS |= set(inspect.signature(getattr(smconon, model)).parameters)
NAME = re.compile(r"(?:smconon\.|results\.)?(?P<name>[\w.]+)(?P<call>\(.*\))?", re.DOTALL)


def link_names(app, doctree, page):
    if page.startswith("generated/"):
        return
    owners = app.env.metadata[page].get("links", "").split() + LAST_RESORT
    objects = app.env.get_domain("py").objects
    for node in list(doctree.findall(nodes.literal)):
        match = NAME.fullmatch(node.astext())
        if match is None or isinstance(node.parent, nodes.reference | nodes.title):
            continue
        name = match["name"]
        if name in KEYWORDS and not match["call"]:
            continue
        candidates = [f"smconon.{name}", *(f"smconon.{owner}.{name}" for owner in owners)]
        entry = next((objects[full] for full in candidates if full in objects), None)
        if entry is not None:
            link = make_refnode(app.builder, page, entry.docname, entry.node_id, node.deepcopy())
            node.replace_self(link)


def setup(app):
    app.connect("doctree-resolved", link_names)
    return {"parallel_read_safe": True}
