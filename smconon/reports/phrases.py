"""Numbers, relations and counts as they are written in summaries."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from smconon.hypotheses.expression import needs_quotes
from smconon.hypotheses.hypothesis import Hypothesis
from smconon.hypotheses.restriction import Restriction
from smconon.inference.notes import Caution
from smconon.reports import latex
from smconon.reports.latex import Typeset, joined


def number(value: float) -> str:
    """Four decimals where they say enough, and otherwise four significant digits."""
    if math.isnan(value):
        return ""
    return f"{value + 0.0:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.3e}"


def with_error(value: float, error: float) -> str:
    """A number with any standard error in brackets."""
    if math.isnan(error):
        return number(value)
    return joined([number(value), " (", number(error) if error else "fixed", ")"])


def pvalue(value: float) -> str:
    if math.isnan(value):
        return ""
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


def p_equals(value: float) -> str:
    """A p-value for the middle of a sentence."""
    return "p < 0.0001" if value < 1e-4 else f"p = {pvalue(value)}"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def caution(text: str) -> Caution:
    """The text of a warning, as a summary shows it."""
    return Caution(f"{text[0].lower()}{text[1:]}")


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"


def combination(weights: Iterable[tuple[str, float]], digits: int = 5) -> Typeset:
    """Terms written out, as in "a - 0.5*b", so that `test_restriction` can read them back."""
    text = ""
    formula = ""
    for term, weight in weights:
        if weight == 0:
            continue
        size = f"{abs(weight):.{digits}g}"
        sign = _sign(weight, is_first=not text)
        text += sign + _product(size, term)
        formula += sign + _latex_product(size, latex.symbol(term))
    return Typeset(text or "0", f"${formula or 0}$")


def _sign(weight: float, is_first: bool) -> str:
    if is_first:
        return "-" if weight < 0 else ""
    return " - " if weight < 0 else " + "


def _latex_product(size: str, symbol: str) -> str:
    if not symbol:
        return latex.digits(size)
    return symbol if size == "1" else rf"{latex.digits(size)}\,{symbol}"


def _product(size: str, term: str) -> str:
    if term == "const":
        return size
    return term if size == "1" else f"{size}*{term}"


def term(name: str, parameter: str = "") -> Typeset:
    """A term of a `combination`, times any parameter."""
    text = f'Q("{name}")' if needs_quotes(name) else name
    symbol = "" if name == "const" else latex.symbol(name)
    if not parameter:
        return Typeset(text, symbol)
    return Typeset(f"{parameter}*{text}", rf"{latex.parameter(parameter)}\,{symbol}")


def dated(name: str, lag: int = 0, change: bool = False) -> Typeset:
    """A term such as D(a)[-1]: the change in a, one period ago."""
    text = name
    symbol = latex.symbol(name)
    if change:
        text = f"D({text})"
        symbol = rf"\Delta {symbol}"
    if lag > 0:
        text += f"[-{lag}]"
        symbol += f"{{(t-{lag})}}"
    return Typeset(text, symbol)


def relation(vector: pd.Series, digits: int = 5) -> Typeset:
    return combination(_led_by_one((term(name), x) for name, x in vector.items()), digits)


def _led_by_one(terms: Iterable[tuple[str, float]]) -> list[tuple[str, float]]:
    """From "-0.5*a + b" to "b - 0.5*a"."""
    weights = [pair for pair in terms if pair[1] != 0]
    if not weights or weights[0][1] > 0:
        return weights
    return sorted(weights, key=lambda pair: pair[1] != 1 or pair[0] == "const")


def legends(vectors: pd.DataFrame) -> list[str]:
    """Each vector written out, or named if that is too long."""
    written = {name: relation(vector, digits=3) for name, vector in vectors.items()}
    return [str(text if len(text) <= 45 else name) for name, text in written.items()]


def written_out(hypothesis: Hypothesis) -> Typeset:
    """The columns of a hypothesis, as in "a - phi*b; c"."""
    layers = [("", hypothesis.fixed), *zip(hypothesis.parameters, hypothesis.free, strict=True)]
    columns = (
        combination(
            _led_by_one(
                (term(name, parameter), weights[row, column])
                for row, name in enumerate(hypothesis.rows)
                for parameter, weights in layers
            )
        )
        for column in range(hypothesis.width)
    )
    return joined(columns, "; ")


def left_free(hypothesis: Hypothesis, rows: list[str]) -> str:
    """Words for the terms among `rows` that no column names, which are free and not zero."""
    free = [row for row in rows if row not in hypothesis.rows]
    return f", with {' and '.join(free)} free" if free else ""


def in_words(restriction: Restriction, rows: list[str]) -> Typeset:
    if restriction.stated.width < restriction.n_vectors:
        start = "The space of the vectors contains: "
    elif restriction.stated.width == restriction.n_vectors:
        start = "The vectors span the same space as: "
    else:
        start = "The vectors are combinations of: "
    return joined([start, written_out(restriction.stated), left_free(restriction.stated, rows)])


def moduli(roots: Any) -> str:
    """The moduli of the first three roots."""
    return ", ".join(f"{root:.3f}" for root in np.abs(roots[:3]))


def held(values: dict[str, float]) -> list[str]:
    """A note on the parameters that were fixed because they are not identified, if any."""
    listed = ", ".join(f"{name} = {value:g}" for name, value in values.items())
    return [f"Not identified, and held at no cost to the fit: {listed}."] if values else []


def rows(
    labels: Iterable[Any], values: Any, form: Callable[[float], str] = number
) -> list[list[str]]:
    """Table rows of a label followed by numbers."""
    cells = zip(labels, np.asarray(values), strict=True)
    return [
        [label if isinstance(label, str) else str(label), *map(form, row)] for label, row in cells
    ]
