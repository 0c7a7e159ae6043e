"""Numbers, relations and counts as they are written in summaries."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from smconon.hypotheses.expression import needs_quotes
from smconon.hypotheses.hypothesis import Hypothesis
from smconon.hypotheses.restriction import Restriction


def number(value: float) -> str:
    """Four decimals where they say enough, and otherwise four significant digits."""
    if math.isnan(value):
        return ""
    return f"{value + 0.0:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.3e}"


def pvalue(value: float) -> str:
    if math.isnan(value):
        return ""
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"


def combination(weights: Iterable[tuple[str, float]], digits: int = 5) -> str:
    """Terms written out, as in "a - 0.5*b", so that `test_restriction` can read them back."""
    text = ""
    for term, weight in weights:
        if weight != 0:
            size = f"{abs(weight):.{digits}g}"
            text += f" {'-' if weight < 0 else '+'} {'' if size == '1' else size + '*'}{term}"
    return (text[3:] if text.startswith(" +") else "-" + text[3:]) if text else "0"


def term(name: str) -> str:
    return f'Q("{name}")' if needs_quotes(name) else name


def relation(vector: pd.Series, digits: int = 5) -> str:
    return combination(((term(name), weight) for name, weight in vector.items()), digits)


def written_out(hypothesis: Hypothesis) -> str:
    layers = [("", hypothesis.fixed)]
    layers += zip((f"{name}*" for name in hypothesis.parameters), hypothesis.free, strict=True)
    return "; ".join(
        combination(
            (prefix + term(name), weights[row, column])
            for row, name in enumerate(hypothesis.rows)
            for prefix, weights in layers
        )
        for column in range(hypothesis.width)
    )


def in_words(restriction: Restriction) -> str:
    H = written_out(restriction.stated)
    if restriction.stated.width == restriction.n_vectors:
        return f"The vectors span the same space as: {H}"
    if restriction.stated.width < restriction.n_vectors:
        return f"The space of the vectors contains: {H}"
    return f"The vectors are combinations of: {H}"


def moduli(roots: Any) -> str:
    return ", ".join(f"{root:.3f}" for root in np.abs(roots[:3]))


def held(values: dict[str, float]) -> list[str]:
    listed = ", ".join(f"{name} = {value:g}" for name, value in values.items())
    return [f"Not identified, and held at no cost to the fit: {listed}."] if values else []


def rows(
    labels: Iterable[Any], values: Any, form: Callable[[float], str] = number
) -> list[list[str]]:
    """Table rows of a label followed by numbers."""
    cells = zip(labels, np.asarray(values), strict=True)
    return [[str(label), *map(form, row)] for label, row in cells]
