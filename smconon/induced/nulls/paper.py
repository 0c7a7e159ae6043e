"""The paper's null: independent, driftless walks of the sample's own length.

``tests/studies/limit_tables.py`` tabulates it at a few lengths.
"""

import math
from bisect import bisect
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from smconon.induced.nulls.walks import Walks
from smconon.induced.statistics import STATISTICS
from smconon.inference.distributions import Distribution, Simulated, Tabulated, shipped_table
from smconon.inference.engine import replicate
from smconon.inference.settings import Settings
from smconon.numerics.linalg import Array


@dataclass(frozen=True)
class _WholeGaps:
    """The largest gap is a whole number of ranks, which `smooth` spreads by a half each way."""

    smooth: Tabulated
    nobs: int

    @property
    def mean(self) -> float:
        return self.smooth.mean

    def pvalue(self, statistic: float) -> float:
        return self.smooth.pvalue((math.floor(statistic * self.nobs + 1e-9) + 0.5) / self.nobs)

    def critical_value(self, signif: float) -> float:
        return float(np.floor(self.smooth.critical_value(signif) * self.nobs + 0.5) / self.nobs)


def case_of(n: int, fixed: bool) -> str:
    return f"{n} series" + ", fixed direction" * fixed


def papers_nulls(
    n: int, nobs: int, weights: Array | None, settings: Settings
) -> dict[str, Distribution]:
    """For each statistic: from the table, or else simulated with a fixed seed."""
    table, case = (
        shipped_table("smconon.induced.nulls", "paper.json"),
        case_of(n, weights is not None),
    )
    if case not in table or nobs < table["nobs"][0] or settings.reps > table["draws"]:
        # Signs and order mean nothing to independent walks, and fewer cases cache better.
        shape = None if weights is None else tuple(np.sort(np.abs(weights)) / np.abs(weights).max())
        reps = max(settings.reps, min(9999, 10**7 // (n * nobs)))
        draws = independent_draws(n, nobs, shape, reps, settings.progress)
        return {name: Simulated(draws[name], left_tail=True) for name in STATISTICS}
    # The quantiles are all but linear in 1/√nobs, also past the longest sample.
    right = min(bisect(table["nobs"], nobs), len(table["nobs"]) - 1)
    before, after = np.array(table["nobs"][right - 1 : right + 1]) ** -0.5
    share = (nobs**-0.5 - before) / (after - before)

    def tabulated(name: str) -> Tabulated:
        quantiles = [1 - share, share] @ np.array(table[case][name][right - 1 : right + 1])
        return Tabulated(np.array(table["scores"]), np.sort(quantiles), left_tail=True)

    return {"ks": _WholeGaps(tabulated("ks"), nobs), "cvm": tabulated("cvm")}


@lru_cache(maxsize=32)
def independent_draws(
    n: int, nobs: int, weights: tuple[float, ...] | None, reps: int, progress: bool
) -> dict[str, Array]:
    """The statistics under the paper's null, independent driftless walks, with a fixed seed."""
    ranks = np.tile(np.arange(nobs) - (nobs - 1) / 2, (n, 1))
    walks = Walks(np.zeros((1, n, n)), np.eye(n), np.zeros(n), ranks)
    experiment = walks.experiment(list(STATISTICS), None if weights is None else np.array(weights))
    draws = replicate(experiment, reps, seed=2008, progress=progress)
    draws.flags.writeable = False
    return dict(zip(STATISTICS, draws.T, strict=True))
