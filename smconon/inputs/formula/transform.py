"""Applying a fitted formula to new rows, for forecasts and predictions."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs.dates.timeline import timeline
from smconon.inputs.formula.recipe import Recipe, evaluate_again
from smconon.inputs.formula.rules import QUOTED
from smconon.inputs.limits import brief
from smconon.inputs.options import quoted
from smconon.inputs.sample import Sample
from smconon.inputs.tables.columns import name_of
from smconon.inputs.tables.frames import dated_by_column, from_foreign
from smconon.inputs.warnings import DataWarning, warn


@dataclass(frozen=True)
class Transform:
    """Makes some of a model's columns, `names`, from new data.

    Attributes
    ----------
    recipe : Recipe or None
        None in results from a file, which never evaluate their formula.
    """

    recipe: Recipe | None
    sample: Sample
    names: list[str]

    @property
    def sources(self) -> list[str]:
        """The data's columns that `names` are made from."""
        made_from = {} if self.recipe is None else self.recipe.sources
        return list(dict.fromkeys(x for name in self.names for x in made_from.get(name, [])))

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"{cause} Pass the model's own columns, {quoted(self.names)}, by name.")

    def originals(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame's columns that the formula reads to make `names`."""
        if self.recipe is None:
            raise self._refusal(
                f"The data have no column {next(x for x in self.names if x not in frame)!r}, and "
                "results loaded from a file do not evaluate their formula."
            )
        absent = [name for name in self.sources if name not in frame]
        if absent:
            raise ValueError(
                f"The data have no column {absent[0]!r}. Pass {quoted(self.sources)} for the "
                f"formula to transform, or the model's own columns, {quoted(self.names)}."
            )
        return frame[self.sources]

    def after_sample(self, new: pd.DataFrame) -> pd.DataFrame:
        """For rows that follow the sample, so that lags and differences reach back into it."""
        return self._appended(self.sample.rows[-1] + 1, new)

    def _appended(self, stop: int | None, new: pd.DataFrame) -> pd.DataFrame:
        """Transform the new rows after the data's first `stop`, whose values must not change."""
        assert self.recipe is not None
        past = self.recipe.data[self.sources].iloc[:stop]
        alike = past.index.dtype == new.index.dtype
        both = pd.concat([past.astype(object), new.astype(object)], ignore_index=not alike)
        made = self._evaluate(both.infer_objects())
        roles = [role for role in ("endog", "exog") if role in self.sample.given]
        fitted = pd.concat(map(self.sample.frame, roles), axis=1)[self.names].to_numpy()
        gaps = np.abs(made.to_numpy()[self.sample.rows] - fitted)
        moved = (gaps > 1e-9 * np.abs(fitted).max(axis=0)).any(axis=0)
        if moved.any():
            raise self._refusal(
                f"With the new rows, {self.names[moved.argmax()]!r} no longer has the values that "
                "were fitted. It looks at other rows, as x.mean() does where center(x) does not, "
                "or uses something that has changed since."
            )
        return made.iloc[len(past) :]

    def standalone(self, new: pd.DataFrame) -> pd.DataFrame:
        """For rows that stand by themselves, as in statsmodels' predict."""
        assert self.recipe is not None
        order: Any = slice(None)
        with suppress(ValueError):
            order = timeline(new.index).order
        rows = np.arange(len(new))[order]
        ordered = new.iloc[rows]
        if not ordered.equals(self.recipe.data[self.sources]):
            self._appended(None, ordered)
        return self._evaluate(ordered).iloc[rows.argsort()]

    def _evaluate(self, frame: pd.DataFrame) -> pd.DataFrame:
        assert self.recipe is not None
        for name, known in self.recipe.categories.items():
            values = frame[name].dropna().tolist() if name in frame else []
            if new := [value for value in values if value not in known]:
                raise ValueError(
                    f"The category {new[0]!r} is new in {name!r}, so the model has no coefficient "
                    f"for it. Use one that the sample has: {brief(quoted(known), 600)}."
                )
        try:
            return evaluate_again(self.recipe, self.names, frame)
        except ValueError as error:
            raise self._refusal(f"The formula cannot transform the new rows. {error}\n") from error

    def for_prediction(self, data: Any) -> Any:
        """New values of `names`, from a table or Series of the original columns."""
        frame, labelled = as_rows(data, self.names + self.sources)
        if labelled and set(self.names) <= set(frame):
            return data
        named_series = labelled and isinstance(data, pd.Series)
        if named_series and self.recipe and {data.name, *data.index}.isdisjoint(self.sources):
            raise self._refusal(
                f"This Series is named {data.name!r}, but the formula transforms "
                f"{quoted(self.sources)}. If it stands for that, rename it."
            )
        if labelled:
            return self.standalone(self.originals(frame))
        warn(
            f"These values are not named as the data's columns are, so they are taken to be "
            f"{quoted(self.names)} already. Pass a frame for the formula to transform, or "
            "transform=False.",
            DataWarning,
        )
        return data


@dataclass(frozen=True)
class Formula:
    """The formula that a model was built from, if any. Results from a file have no recipe."""

    text: str | None = None
    recipe: Recipe | None = None

    def transform(self, sample: Sample, names: list[str]) -> Transform | None:
        """What makes these columns from new data, unless the data have them as they are."""
        if self.text is None:
            return None
        in_quotes = {match[2] for match in QUOTED.finditer(self.text)}
        untransformed = all(name.isidentifier() or name in in_quotes for name in names)
        return None if untransformed else Transform(self.recipe, sample, names)


def as_rows(data: Any, known: list[str]) -> tuple[pd.DataFrame, bool]:
    """A table, one row of one, or plain numbers as a frame, and whether its columns have names."""
    if isinstance(data, np.void) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, dict) and not any(map(pd.api.types.is_list_like, data.values())):
        data = {name: [value] for name, value in data.items()}
    if isinstance(data, pd.Series):
        if not is_row(data, known):
            return data.to_frame(name_of(data.name)), data.name is not None
        data = pd.DataFrame([data.to_dict()])
    if (foreign := from_foreign(data)) is not None:
        others = foreign.drop(columns=known, errors="ignore")
        data = foreign.set_axis(dated_by_column(others, keep=True).index)
    if isinstance(data, pd.DataFrame | dict):
        frame = pd.DataFrame(data)
        return frame.set_axis([name_of(label) for label in frame.columns], axis=1), True
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        return pd.DataFrame(np.atleast_1d(data)), False
    except ValueError:
        raise ValueError(
            f"Pass a table or an array with a row for each date and the columns {quoted(known)}."
        ) from None


def is_row(data: Any, known: list[str]) -> bool:
    """Whether this is a Series labelled by columns, as frame.iloc[-1] is."""
    if not isinstance(data, pd.Series) or data.index.dtype.kind in "iufM":
        return False
    return any(name_of(label) in known for label in data.index)
