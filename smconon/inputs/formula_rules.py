"""What a formula may say, checked before patsy expands or builds anything."""

import ast
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import patsy
from patsy.categorical import guess_categorical
from patsy.parse_formula import parse_formula

from smconon.inputs import limits
from smconon.inputs.warnings import DataWarning, warn

QUOTED = re.compile(r"""Q\(\s*(["'])((?:(?!\1).)*)\1\s*\)""")
_FEWER = "Use fewer terms or categories. C() makes a column of each distinct value."


def check_syntax(formula: str) -> None:
    """Refuse arithmetic on the left, and a formula that expands to too many terms."""
    limits.check_length(formula, "The formula", "Pass a frame to the constructor instead.")
    tree = parse_formula(formula)
    if len(tree.args) < 2:
        raise ValueError(f"{formula!r} has no series left of '~', as 'a + b ~ 1' has.")
    left, right = tree.args
    for node in _nodes(left):
        # Brackets round a part of the sum suggest one series.
        bracketed = node.type == "+" and node.origin.start < node.args[0].origin.start
        if node.type in ("-", "*", "/", "**", "ONE", "NUMBER") or (
            bracketed and len(node.args) > 1 and node is not left
        ):
            text = limits.brief((node if node.args else left).origin.relevant_code())
            raise ValueError(
                f"Left of '~', '+' lists the series, and {text!r} is not read as arithmetic. "
                "Put each computed series in I(), as in 'I(a - b) + I(100 * c) ~ 1'."
            )
    check_width(_count_terms(left) + _count_terms(right) - 1)
    for degrees in re.findall(r"\b(?:bs|cr|cc)\([^~]*?\bdf\s*=\s*(\d+)", formula):
        check_width(int(degrees))
    terms = Counter(node.token.extra for node in _nodes(right) if node.type == "PYTHON_EXPR")
    for node in _nodes(right):
        removed = node.args[-1] if node.type == "-" else None
        if removed and removed.type == "PYTHON_EXPR" and terms[removed.token.extra] == 1:
            warn(
                f"In a formula '-' removes a term, so {removed.token.extra!r} plays no part in "
                "the model. For a difference, write I(a - b).",
                DataWarning,
            )


def _nodes(tree: Any) -> Iterator[Any]:
    waiting = [tree]
    while waiting:
        yield (node := waiting.pop())
        waiting += node.args


def _count_terms(node: Any) -> int:
    """At least as many as the terms that patsy will make."""
    if len(node.args) < 2:
        return _count_terms(node.args[0]) if node.args else 1
    left, right = _count_terms(node.args[0]), _count_terms(node.args[1])
    if node.type == "**":
        power = str(getattr(node.args[1].token, "extra", ""))
        count = sum(math.comb(left, k + 1) for k in range(min(_whole(power), left, 12)))
    else:
        count = {"*": left + right + left * right, ":": left * right, "-": left}.get(
            node.type, left + right
        )
    check_width(max(count, right) - 1)
    return count


def _whole(text: str) -> int:
    return int(text) if text.isdecimal() else 1


def check_width(columns: float, rows: int = 0) -> None:
    if columns > limits.FORMULA_COLUMNS:
        raise ValueError(
            f"The formula makes {min(columns, 10**30):,.0f} columns or more, and the limit is "
            f"{limits.FORMULA_COLUMNS:,}. {_FEWER}"
        )
    limits.check_memory(rows * columns, f"A formula of {columns:,.0f} columns", _FEWER)


def measured(
    terms: list[patsy.Term], rows: int, check_category: Callable[[str, Any], None]
) -> list[patsy.Term]:
    """The terms, with factors that stop patsy before it makes wrong dummies, or too many."""
    widths: dict[str, int] = {}

    class Factor(patsy.EvalFactor):  # type: ignore[misc]
        def eval(self, memorize_state: Any, data: Any) -> Any:
            value = super().eval(memorize_state, data)
            if self.code not in widths:
                if guess_categorical(value):
                    check_category(self.code, value)
                widths[self.code] = _width(value)
                if widths[self.code] > 1:
                    sizes = (math.prod(widths.get(f.code, 1) for f in x.factors) for x in terms)
                    check_width(sum(sizes) - len(terms), rows)
            return value

    check_width(len(terms) - 1, rows)
    return [patsy.Term([Factor(f.code, f.origin) for f in term.factors]) for term in terms]


def _width(value: Any) -> int:
    if not guess_categorical(value):
        return np.shape(value)[1] if np.ndim(value) == 2 else 1
    # C() wraps its data, with any levels that it was given.
    boxed = hasattr(value, "contrast")
    if boxed and value.levels is not None:
        return len(value.levels)
    return pd.Series(np.ravel(value.data if boxed else value)).nunique()


def variables(code: str) -> list[str]:
    """The names that a factor looks up."""
    names = [node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)]
    return list(dict.fromkeys(names + [match[2] for match in QUOTED.finditer(code)]))


def misnamed(formula: str, frame: pd.DataFrame, env: patsy.EvalEnvironment) -> str | None:
    """Why a formula failed, if the names of the data's columns or the caller's variables did it."""
    for name in re.findall(r"(?<![\w.])(np(?=\.)|[^\W\d]\w*(?=\s*\())", formula):
        if name in frame:
            return (
                f"The data have a column called {name!r}, which hides the formula's function "
                f"{name}. Rename the column, as with rename(columns={{{name!r}: '{name}_'}})."
            )
        if name in ("C", "I", "Q") and not callable(env.namespace.get(name, callable)):
            return (
                f"Your variable {name!r} hides the formula's function {name}. Rename or delete "
                "the variable."
            )
    for name in map(str, frame.columns):
        if name != name.strip() and name not in formula and name.strip() in formula:
            return (
                f"The name of the column {name!r} has spaces around it. Remove them with "
                "rename(columns=str.strip)."
            )
    return None
