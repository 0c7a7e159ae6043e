"""The regressors of an error-correction model after its sample."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs import limits
from smconon.inputs.dates.labels import label
from smconon.inputs.dates.periods import rows_at
from smconon.inputs.dates.timeline import future_index
from smconon.inputs.formula.transform import Formula
from smconon.inputs.tables.columns import Columns
from smconon.inputs.warnings import DataWarning
from smconon.numerics.design import LagDesign
from smconon.vecm.future.values import read_future
from smconon.vecm.unrestricted.regression import VecmRegression, lagged_changes
from smconon.vecm.unrestricted.seasons import future_periods

OUTSIDE_ROLES = ("exog", "exog_coint", "conditioning", "transition")


@dataclass(frozen=True)
class Future:
    """The `steps` rows that follow the sample: their dates and their regressors."""

    vecm: VecmRegression
    formula: Formula
    steps: int

    def read(self, role: str, given: Any) -> Columns:
        """The user's future values of one input. What enters with a lag needs a row less."""
        sample = self.vecm.data.sample
        transform = self.formula.transform(sample, sample.names(role)) if role == "exog" else None
        n_rows = self.steps - 1 if role == "exog_coint" else self.steps
        return read_future(given, role, n_rows, sample, transform)

    def dates(self, **given: Any) -> pd.Index:
        """The labels of the steps, given the user's future values of each input by its role."""
        regular = future_index(self.vecm.data.index, self.steps)
        # After an irregular sample the steps are numbered, however the inputs are labelled.
        if regular.name == "step":
            return regular
        dates = self._next_dates(given)
        return dates if len(dates) == self.steps else pd.RangeIndex(1, self.steps + 1, name="step")

    def _next_dates(self, given: dict[str, Any]) -> pd.Index:
        """The dates on which the inputs agree, which may skip a holiday. Else the regular ones."""
        regular = future_index(self.vecm.data.index, self.steps)
        by_role = {role: self._dates_of(role, values) for role, values in given.items()}
        dated = {role: dates for role, dates in by_role.items() if dates is not None}
        if not dated:
            return regular
        longest = max(dated, key=lambda role: len(dated[role]))
        for role, dates in dated.items():
            apart = rows_at(dated[longest], dates) != np.arange(len(dates))
            if apart.any():
                step = int(apart.argmax())
                raise ValueError(
                    f"Step {step + 1} is {label(dates[step])} in {role}, but "
                    f"{label(dated[longest][step])} in {longest}. Put both on the same dates."
                )
        return regular if dated[longest].equals(regular[: len(dated[longest])]) else dated[longest]

    def _dates_of(self, role: str, given: Any) -> pd.Index | None:
        """The dates of one input's future rows, or None if they are matched by position."""
        if given is None:
            return None
        # `design` reads the values too and gives any warning, which must not come twice.
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            if role == "exog_coint":
                # Its spare row, if it has one, dates the last step.
                with suppress(ValueError):
                    return replace(self, steps=self.steps + 1).read(role, given).index
            return self.read(role, given).index

    def design(
        self,
        exog: Any = None,
        exog_coint: Any = None,
        conditioning: Any = None,
        transition: Any = None,
    ) -> LagDesign:
        """The regressors of the steps. Of `transition`, only the dates are used here."""
        vecm = self.vecm
        data = self.vecm.data
        steps = self.steps
        # The largest array of a forecast holds the responses of every series to every shock.
        floats = steps * (data.n**2 + vecm.design.width)
        limits.check_memory(floats, f"A path of {steps:,} steps", "Ask for fewer.")
        rows = vecm.trend[-1] + np.arange(1.0, steps + 1)
        future = self.read("exog", exog)
        inputs = {"exog_coint": exog_coint, "conditioning": conditioning, "transition": transition}
        dates = self._next_dates({"exog": exog} | inputs)
        periods = future_periods(data.sample, vecm.deterministic.seasons, steps, dates)
        given = self.read("conditioning", conditioning).values
        levels = np.vstack([vecm.inside[:, : vecm.n_conditioning], given])
        changes = lagged_changes(levels, vecm.design.k_ar_diff)[-steps:]
        outside = [vecm.deterministic.outside(rows, periods), future.values, changes]
        inside = [
            given[:-1],
            vecm.deterministic.inside(rows[:-1]),
            self.read("exog_coint", exog_coint).values,
        ]
        return replace(
            vecm.design,
            outside=np.hstack(outside),
            inside=np.vstack([vecm.inside[-1:], np.hstack(inside)]),
        )
