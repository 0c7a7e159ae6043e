"""The regressors of an error-correction model after its sample."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs import limits
from smconon.inputs.columns import Columns
from smconon.inputs.dates import future_index
from smconon.inputs.future import future_periods, read_future
from smconon.inputs.transform import Formula
from smconon.numerics.design import LagDesign
from smconon.vecm.problem import Vecm, lagged_changes


@dataclass(frozen=True)
class Future:
    vecm: Vecm
    formula: Formula
    steps: int

    def read(self, role: str, given: Any) -> Columns:
        """The user's future values of one input. What enters with a lag needs a row less."""
        sample = self.vecm.data.sample
        transform = self.formula.transform(sample, sample.names(role)) if role == "exog" else None
        return read_future(given, role, self.steps - (role == "exog_coint"), sample, transform)

    def dates(self, **given: Any) -> pd.Index:
        """The labels of the steps, given the user's future values of each input by its role."""
        return future_index(self.vecm.data.index, self.steps)

    def design(
        self, exog: Any = None, exog_coint: Any = None, conditioning: Any = None
    ) -> LagDesign:
        vecm, data, steps = self.vecm, self.vecm.data, self.steps
        # The largest array of a forecast holds the responses of every series to every shock.
        floats = steps * (data.n**2 + vecm.design.width)
        limits.check_memory(floats, f"A path of {steps:,} steps", "Ask for fewer.")
        rows = len(data.series) + np.arange(1.0, steps + 1)
        future = self.read("exog", exog)
        periods = future_periods(data.sample, steps, future.index)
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
