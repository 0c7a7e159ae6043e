"""From a formula to plain frames. Nothing of patsy or of the caller's scope is kept."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from smconon.base.columns import Columns, as_floats, as_number
from smconon.base.dates import looks_like_date, timeline
from smconon.base.sample import matching_rows

_QUOTED = re.compile(r"""Q\((["'])((?:(?!\1).)*)\1\)""")


@dataclass(frozen=True)
class FormulaData:
    endog: pd.DataFrame
    exog: pd.DataFrame | None
    intercept: bool


def evaluate(formula: str, data: Any, env: patsy.EvalEnvironment) -> FormulaData:
    """Evaluate both sides on every row, and return them in the order the rows were given."""
    if not isinstance(formula, str):
        raise ValueError("The formula must be a string, such as 'a + b + c ~ 1'.")
    # Linters remove an import of NumPy that only a formula uses.
    frame, env = pd.DataFrame(data), env.with_outer_namespace({"np": np})
    # diff() and shift() must see the oldest row first.
    step = -1 if timeline(frame.index).newest_first else 1
    scope = _Scope(frame.iloc[::step], env, step)
    try:
        parsed = patsy.ModelDesc.from_formula(formula if "~" in formula else f"{formula} ~ 1")
        if not parsed.lhs_termlist:
            raise ValueError(f"{formula!r} has no series left of '~', as 'a + b ~ 1' has.")
        endog = _build(parsed.lhs_termlist, scope, env, numeric_only=True)
        intercept = patsy.INTERCEPT in parsed.rhs_termlist
        exog = None
        if any(term.factors for term in parsed.rhs_termlist):
            exog = _build(parsed.rhs_termlist, scope, env, numeric_only=False)
            exog = exog.iloc[::step, int(intercept) :]
    except (patsy.PatsyError, SyntaxError) as error:
        for problem in scope.unreadable.values():
            raise problem from None
        raise ValueError(
            f"The formula cannot be evaluated: {error}\nThe data's columns are "
            f'{list(frame.columns)}. Write a name with spaces as Q("real gdp").'
        ) from error
    return FormulaData(endog.iloc[::step], exog, intercept)


def select_rows(
    data: Any, subset: Any, given: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Apply `subset` and the option `dates` to the data and to each option with their rows."""
    frame, options = pd.DataFrame(data), dict(given)
    if "endog" in options or "exog" in options:
        raise ValueError("from_formula takes endog and exog from the formula. Name them there.")
    dates = options.pop("dates", None)
    if dates is None and subset is None:
        return frame, options
    index = frame.index if dates is None else pd.Index(dates)
    if len(index) != len(frame):
        raise ValueError(f"dates has {len(index)} entries for {len(frame)} rows of data.")
    rows = pd.Series(np.arange(len(frame)), frame.index)
    try:
        rows = np.atleast_1d(rows if subset is None else rows.loc[subset])
    except (LookupError, TypeError, pd.errors.IndexingError) as error:
        raise ValueError(
            f"subset must hold labels of the data's rows, or a flag for each row ({error})."
        ) from error
    for name in ("exog_coint", "transition", "nonlinear"):
        value: Any = options.get(name)
        if isinstance(value, pd.Series | pd.DataFrame):
            if value.index.is_unique and frame.index.isin(value.index).all():
                options[name] = value.reindex(frame.index).set_axis(index).iloc[rows]
        elif np.shape(value)[:1] == (len(frame),):
            options[name] = np.asarray(value)[rows]
    return frame.set_axis(index).iloc[rows], options


class _Scope:
    """The variables that patsy sees: the data's columns, as numbers where they are numbers."""

    def __init__(self, frame: pd.DataFrame, env: patsy.EvalEnvironment, step: int) -> None:
        self.frame, self.env, self.step = frame, env, step
        self.as_given: set[str] = set()
        self.unreadable: dict[str, ValueError] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self.frame:
            return self._outside(name)
        column = self.frame[name]
        if isinstance(column, pd.DataFrame):
            raise ValueError(f"The data have two columns named {name!r}. Rename or drop one.")
        if name not in self.as_given and column.dtype != bool:
            try:
                return pd.Series(as_floats(column, name), column.index, name=name)
            except ValueError as problem:
                self.unreadable[name] = problem
        if column.dtype == "category":
            return column.cat.remove_unused_categories()
        # patsy knows neither the nullable types nor pd.NA.
        return column.astype(object).where(column.notna(), None) if _nullable(column) else column

    def _outside(self, name: str) -> Any:
        """A variable of the caller's, on the data's rows if it has them."""
        value = self.env.namespace[name]
        if isinstance(value, pd.Series):
            value = value.astype(float) if _nullable(value) and value.dtype.kind != "O" else value
        elif isinstance(value, pd.DataFrame):
            numbers = [key for key, x in value.items() if _nullable(x) and x.dtype.kind != "O"]
            value = value.astype(dict.fromkeys(numbers, float))
        else:
            per_row = isinstance(value, list | np.ndarray) and np.shape(value)[:1] == (len(self),)
            return value[:: self.step] if per_row else value
        covers = value.index.is_unique and self.frame.index.isin(value.index).all()
        return value.reindex(self.frame.index) if covers else value

    def __len__(self) -> int:
        return len(self.frame)


def _nullable(column: pd.Series) -> bool:
    return getattr(column.dtype, "na_value", None) is pd.NA


class _KeepRows(patsy.NAAction):
    """Leave missing values to the model, which can tell a ragged end from a gap."""

    def __init__(self) -> None:
        super().__init__()
        self.unknown_level: list[Any] = []

    def handle_NA(self, values: list[Any], is_NAs: list[Any], origins: list[Any]) -> list[Any]:
        # A category's values are integer codes, with -1 for a missing one.
        coded = [value.dtype.kind == "i" for value in values]
        self.unknown_level += [na for na, code in zip(is_NAs, coded, strict=True) if code]
        return [np.maximum(v, 0) if code else v for v, code in zip(values, coded, strict=True)]


def _build(
    terms: list[patsy.Term], scope: _Scope, env: patsy.EvalEnvironment, numeric_only: bool
) -> pd.DataFrame:
    codes = [factor.code for term in terms for factor in term.factors]
    explicit = {_plain(match[1]) for code in codes if (match := re.match(r"C\((.+?)[,)]", code))}
    declared = set(scope.frame.select_dtypes("category")) if not numeric_only else set()
    scope.as_given = explicit | declared
    action = _KeepRows()
    with np.errstate(divide="ignore"):
        (info,) = patsy.design_matrix_builders([terms], lambda: iter([scope]), env, action)
        (matrix,) = patsy.build_design_matrices([info], scope, action, "dataframe")
    for factor, details in info.factor_infos.items():
        if details.type == "categorical":
            _check_category(factor.code, details.categories, scope, numeric_only)
    if len(matrix) != len(scope):
        raise ValueError(
            f"The terms {codes} have {len(matrix)} rows, but the data have {len(scope)}. "
            "Use transforms that keep every row, such as a.diff() in place of np.diff(a)."
        )
    values = matrix.to_numpy(copy=True)
    categorical = [
        any(info.factor_infos[factor].type == "categorical" for factor in term.factors)
        for term, span in info.term_slices.items()
        for _ in range(span.start, span.stop)
    ]
    for rows in action.unknown_level:
        values[np.ix_(rows, categorical)] = np.nan
    names, index = [_plain(name) for name in matrix.columns], scope.frame.index
    # patsy numbers the rows itself where no term has an index.
    if not matrix.index.equals(index) and not matrix.index.equals(pd.RangeIndex(len(index))):
        values = values[matching_rows(Columns(values, names, matrix.index), "exog", index)]
    return pd.DataFrame(values, index, names)


def _check_category(code: str, levels: Any, scope: _Scope, numeric_only: bool) -> None:
    """Numbers spoilt by a "." or a decimal comma must not become dummies."""
    problem = scope.unreadable.get(_plain(code))
    if problem is not None:
        digits = (as_number(re.sub("[,%$ ]", "", str(level))) is not None for level in levels)
        if numeric_only or any(digits) or looks_like_date(levels[0]):
            raise problem
    if numeric_only:
        raise ValueError(f"{code} is categorical, and a series must be numeric. Drop it.")


def _plain(name: str) -> str:
    match = _QUOTED.fullmatch(name) or _QUOTED.fullmatch(name + ")")
    return match[2] if match else name
