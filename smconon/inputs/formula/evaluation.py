"""From a formula to plain frames."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from smconon.inputs import limits
from smconon.inputs.dates.timeline import timeline
from smconon.inputs.formula import rules
from smconon.inputs.formula.recipe import Recipe, recipe_of
from smconon.inputs.formula.scope import Scope, build, explained, learn
from smconon.inputs.tables.cells import check_separator
from smconon.inputs.tables.frames import as_frame, from_foreign, observations
from smconon.inputs.tables.suspects import warn_of_sentinels
from smconon.inputs.tables.unused_dates import check_unused_dates


@dataclass(frozen=True)
class FormulaData:
    endog: pd.DataFrame
    exog: pd.DataFrame | None
    intercept: bool
    recipe: Recipe


def evaluate(formula: str, frame: pd.DataFrame, env: patsy.EvalEnvironment) -> FormulaData:
    """Evaluate both sides on every row, and return them in the order the rows were given."""
    if not isinstance(formula, str):
        raise ValueError("The formula must be a string, such as 'a + b + c ~ 1'.")
    check_separator(frame)
    # diff() and shift() must see the oldest row first.
    axis = timeline(frame.index)
    # Linters remove an import of NumPy that only a formula uses.
    scope = Scope(frame.iloc[axis.order], env.with_outer_namespace({"np": np}), axis.order)
    formula = formula if "~" in formula else f"{formula} ~ 1"
    with explained(formula, scope):
        limits.check_length(formula, "The formula", "Pass a frame to the constructor instead.")
        formula = rules.quote_numeric_names(formula, frame)
        rules.check_syntax(formula)
        parsed = patsy.ModelDesc.from_formula(formula)
        if not parsed.lhs_termlist:
            raise rules.no_series(formula)
        designs = [learn(parsed.lhs_termlist, scope, numeric_only=True)]
        endog = build(designs[0], scope).iloc[axis.given_order]
        exog = None
        intercept = patsy.INTERCEPT in parsed.rhs_termlist
        if any(term.factors for term in parsed.rhs_termlist):
            designs.append(learn(parsed.rhs_termlist, scope, numeric_only=False))
            first_column = 1 if intercept else 0
            exog = build(designs[1], scope).iloc[axis.given_order, first_column:]
    recipe = recipe_of(formula, designs, scope)
    check_unused_dates(frame)
    # The model checks the columns that it gets, but there a logarithm has disguised any -999.
    for name, column in recipe.data.items():
        if (
            name not in recipe.sources
            and name not in scope.categorical
            and column.dtype.kind == "f"
        ):
            warn_of_sentinels(column.to_numpy()[:, None], [str(name)], column.index)
    return FormulaData(endog, exog, intercept, recipe)


def select_rows(
    data: Any, subset: Any, given: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Apply `subset` and the option `dates` to the data and to each option with their rows."""
    frame = as_frame(data, keep_dates=True)
    options = dict(given)
    if "endog" in options or "exog" in options:
        raise ValueError("from_formula takes endog and exog from the formula. Name them there.")
    dates = options.pop("dates", None)
    index = frame.index if dates is None else pd.Index(dates)
    if len(index) != len(frame):
        raise ValueError(f"dates has {len(index)} entries for {len(frame)} rows of data.")
    rows = np.arange(len(frame))
    try:
        if subset is not None:
            rows = np.atleast_1d(pd.Series(rows, frame.index).loc[subset])
    except (LookupError, TypeError, pd.errors.IndexingError) as error:
        raise ValueError(
            f"subset must hold labels of the data's rows, or a flag for each row ({error})."
        ) from error
    taken = frame if dates is None and subset is None else frame.set_axis(index).iloc[rows]
    kept, labels = observations(taken)
    if taken is frame and len(kept) == len(frame):
        return frame, options
    rows = rows[kept]
    for name in ("exog_coint", "conditioning", "transition", "nonlinear"):
        value: Any = options.get(name)
        if isinstance(value, pd.Series | pd.DataFrame):
            if value.index.is_unique and frame.index.isin(value.index).all():
                value = value.reindex(frame.index)
            if value.index.equals(frame.index):
                options[name] = value.iloc[rows].set_axis(labels)
        elif from_foreign(value) is not None and len(value) == len(frame):
            options[name] = as_frame(value).iloc[rows].set_axis(labels)
        elif np.shape(value)[:1] == (len(frame),):
            options[name] = np.asarray(value)[rows]
    return frame.iloc[rows].set_axis(labels), options
