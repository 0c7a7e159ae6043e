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
class _LargestGapDistribution:
    """The null distribution of "ks", whose values are whole numbers of ranks over `nobs`.

    The table `smooth` spreads each value by half a rank each way, so that it can be interpolated.
    """

    smooth: Tabulated
    nobs: int

    @property
    def mean(self) -> float:
        return self.smooth.mean

    def pvalue(self, statistic: float) -> float:
        whole_ranks = math.floor(statistic * self.nobs + 1e-9)
        return self.smooth.pvalue((whole_ranks + 0.5) / self.nobs)

    def critical_value(self, signif: float) -> float:
        return float(np.floor(self.smooth.critical_value(signif) * self.nobs + 0.5) / self.nobs)


def case_of(n: int, fixed: bool) -> str:
    """Return the table's key for `n` series, with the direction `fixed` or estimated."""
    if fixed:
        return f"{n} series, fixed direction"
    return f"{n} series"


def papers_nulls(
    n: int, nobs: int, weights: Array | None, settings: Settings
) -> dict[str, Distribution]:
    """Return each statistic's null distribution, from the table or else by simulation."""
    table = shipped_table("smconon.induced.nulls", "paper.json")
    case = case_of(n, weights is not None)
    lengths = table["nobs"]
    if case not in table or nobs < lengths[0] or settings.reps > table["draws"]:
        return _simulated_nulls(n, nobs, weights, settings)
    # The quantiles are all but linear in 1/√nobs, also past the longest sample.
    longer = min(bisect(lengths, nobs), len(lengths) - 1)
    neighbours = slice(longer - 1, longer + 1)
    before, after = np.array(lengths[neighbours]) ** -0.5
    share = (nobs**-0.5 - before) / (after - before)

    def tabulated(name: str) -> Tabulated:
        quantiles = [1 - share, share] @ np.array(table[case][name][neighbours])
        return Tabulated(np.array(table["scores"]), np.sort(quantiles), left_tail=True)

    return {"ks": _LargestGapDistribution(tabulated("ks"), nobs), "cvm": tabulated("cvm")}


def _simulated_nulls(
    n: int, nobs: int, weights: Array | None, settings: Settings
) -> dict[str, Distribution]:
    """Simulate each statistic's null distribution, for a case that the table does not cover."""
    standard_weights = None
    if weights is not None:
        # Signs, order and scale mean nothing to independent walks, and fewer cases cache better.
        standard_weights = tuple(np.sort(np.abs(weights)) / np.abs(weights).max())
    affordable_reps = min(9999, 10**7 // (n * nobs))
    reps = max(settings.reps, affordable_reps)
    draws = independent_draws(n, nobs, standard_weights, reps, settings.progress)
    return {name: Simulated(draws[name], left_tail=True) for name in STATISTICS}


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
