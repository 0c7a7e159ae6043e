"""What a formula may say, checked before patsy expands or builds anything."""

import ast
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import patsy
from patsy.categorical import guess_categorical
from patsy.parse_formula import parse_formula

from smconon.inputs import limits
from smconon.inputs.warnings import DataWarning, warn

QUOTED = re.compile(r"""Q\(\s*(["'])((?:(?!\1).)*)\1\s*\)""")
_FEWER_TERMS = "Use fewer terms or categories. C() makes a column of each distinct value."


def quote_numeric_names(formula: str, frame: pd.DataFrame) -> str:
    """The formula with Q() round a column such as `inf`, which patsy would take for a number."""
    if not any(str(name).lower() in ("inf", "infinity", "nan") for name in frame.columns):
        return formula
    numbers = [node.token for node in _nodes(parse_formula(formula)) if node.type == "NUMBER"]
    # From the right, so that the positions of the others hold.
    for token in sorted(numbers, key=lambda token: -token.origin.start):
        if token.extra.isalpha():
            origin = token.origin
            formula = f'{formula[: origin.start]}Q("{token.extra}"){formula[origin.end :]}'
    return formula


def check_syntax(formula: str) -> None:
    """Refuse arithmetic on the left, and a formula that expands to too many terms."""
    tree = parse_formula(formula)
    if len(tree.args) < 2:
        raise no_series(formula)
    left, right = tree.args
    check_width(_count_terms(left) + _count_terms(right) - 1)
    for node in _nodes(left):
        if (part := _arithmetic(node, left)) is not None:
            raise ValueError(
                f"Left of '~', '+' lists the series, and {_text(part)!r} is not read as "
                "arithmetic. Put each computed series in I(), as in 'I(a - b) + I(100 * c) ~ 1'."
            )
    for node in _nodes(left):
        # Nobody means c - c as a difference.
        if node.type == "-" and _leaves(node.args[0])[-1:] != _leaves(node.args[-1]):
            _warn_of_removal(node.args[1])
    terms = Counter(_leaves(right))
    for node in _nodes(right):
        if node.type == "-" and node.args[-1].type == "PYTHON_EXPR":
            if terms[node.args[-1].token.extra] == 1:
                _warn_of_removal(node.args[-1])
        elif node.type == "**" and node.args[0].type == "PYTHON_EXPR":
            warn(
                f"In a formula {_text(node)!r} is just {_text(node.args[0])!r}. For a power, "
                f"write I({_text(node)}).",
                DataWarning,
            )


def no_series(formula: str) -> ValueError:
    return ValueError(f"{formula!r} has no series left of '~', as 'a + b ~ 1' has.")


def _arithmetic(node: Any, left: Any) -> Any:
    """The part of a node on the left that reads as a computed series, if any."""
    if node.type == "+" and all(x.type != "ONE" for x in node.args):
        # Brackets round a part of the sum suggest one series.
        sums = (x for x in node.args if x.type == "+" and len(x.args) > 1)
        return next((x for x in sums if x.origin.start < x.args[0].origin.start), None)
    if node.type == "-":
        # A series that was listed, or the intercept, may be taken out again.
        listed = {"1", *(leaf for x in node.args[:-1] for leaf in _leaves(x))}
        return None if set(_leaves(node.args[-1])) <= listed else node
    if node.type == "NUMBER" or any(x.type == "ONE" for x in node.args):
        return left
    return node if node.type in ("*", "/", "**") else None


def _warn_of_removal(node: Any) -> None:
    warn(
        f"In a formula '-' removes a term, so {_text(node)!r} plays no part in the model. For a "
        "difference, write I(a - b).",
        DataWarning,
    )


def _text(node: Any) -> str:
    return limits.brief(node.origin.relevant_code() if node.args else node.token.extra)


def _leaves(tree: Any) -> list[str]:
    return [node.token.extra for node in _nodes(tree) if not node.args][::-1]


def _nodes(tree: Any) -> Iterator[Any]:
    stack = [tree]
    while stack:
        node = stack.pop()
        yield node
        stack += node.args


def _count_terms(node: Any) -> int:
    """An upper bound on the number of terms that patsy will make."""
    if len(node.args) < 2:
        return _count_terms(node.args[0]) if node.args else 1
    left = _count_terms(node.args[0])
    right = _count_terms(node.args[1])
    if node.type == "**":
        power = str(getattr(node.args[1].token, "extra", ""))
        degree = int(power) if power.isdecimal() else 1
        count = sum(math.comb(left, k + 1) for k in range(min(degree, left, 12)))
    else:
        by_operator = {"*": left + right + left * right, ":": left * right, "-": left}
        count = by_operator.get(node.type, left + right)
    check_width(max(count, right) - 1)
    return count


def check_width(columns: float, rows: int = 0, cure: str = _FEWER_TERMS) -> None:
    if columns > limits.FORMULA_COLUMNS:
        raise ValueError(
            f"The formula makes {min(columns, 10**30):,.0f} columns or more, and the limit is "
            f"{limits.FORMULA_COLUMNS:,}. {cure}"
        )
    limits.check_memory(rows * columns, f"A formula of {columns:,.0f} columns", cure)


def check_splines(code: str, rows: int, evaluate: Callable[[str], Any]) -> None:
    """Refuse a basis that is too wide. patsy would build it before it could be measured."""
    widths = []
    for call in ast.walk(ast.parse(code)):
        if isinstance(call, ast.Call) and ast.unparse(call.func) in ("bs", "cr", "cc"):
            for size in call.args[1:2] + [x.value for x in call.keywords if x.arg == "df"]:
                # Any fault in the expression is patsy's to report.
                with suppress(Exception):
                    widths.append(int(evaluate(ast.unparse(size))))
    if widths:
        width = math.prod(widths) if code.startswith("te(") else max(widths)
        check_width(width, rows, "Give the spline a smaller df.")


def guarded_terms(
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


def plain_name(name: str) -> str:
    """The name inside Q("..."), whose last bracket `column_of` may have cut off."""
    match = QUOTED.fullmatch(name) or QUOTED.fullmatch(name + ")")
    return match[2] if match else name


def column_of(code: str) -> str:
    """The column that a factor such as x, C(x, Sum) or Q("x") stands for."""
    match = re.match(r"C\((.+?)[,)]", code)
    return plain_name(match[1] if match else code)


def variables(code: str) -> list[str]:
    """The names that a factor looks up."""
    names = [node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)]
    return list(dict.fromkeys(names + [match[2] for match in QUOTED.finditer(code)]))


def name_conflict(formula: str, frame: pd.DataFrame, env: patsy.EvalEnvironment) -> str | None:
    """Why a formula failed, if the names of the data's columns or the caller's variables did it."""
    for call in re.finditer(r"(?<![\w.])(\w+)\(\s*([-+]?\d+)\s*\)", formula):
        if call[1] in frame:
            return f"Write the lag or lead {call[0]} as {call[1]}.shift({-int(call[2])})."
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
        if name != name.strip() and name.strip() in re.findall(r"\w+", formula):
            return (
                f"The name of the column {name!r} has spaces around it. Remove them with "
                "rename(columns=str.strip)."
            )
    return None
