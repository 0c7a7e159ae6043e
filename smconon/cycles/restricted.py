"""Cofeature vectors together with restrictions on α and β, in `vecm.restricted`'s coordinates."""

from dataclasses import dataclass

import numpy as np

from smconon.cycles.estimation import CycleSystem, Fit
from smconon.hypotheses.restriction import Restriction
from smconon.numerics.linalg import (
    Array,
    complement,
    divide_upper,
    log_det_moments,
    solve_upper,
    t,
    triangular,
    vstack,
)
from smconon.vecm.restricted import Restricted, White, best_of, spread_starts


def restricted_estimate(
    system: CycleSystem,
    restricted: Restricted,
    factor: Array,
    count: int,
    joint: bool,
    restriction: Restriction | None,
    fast: bool,
) -> Fit:
    """The two-step estimate keeps the β of the restricted VECM without cofeatures."""
    long_run, found = restricted.long_run, restricted.solve(factor, fast)
    if not long_run.restricts_alpha and not (joint and count):
        fit = system.given_beta(factor, found.beta, count, restriction, fast)
        return fit._replace(long_run_values=found.values)
    if restriction is not None:
        cure = "impose beta alone" if long_run.restricts_alpha else "fit with method='two-step'"
        raise ValueError(
            "A hypothesis on the cofeature vectors cannot be tested together with these "
            f"restrictions on the long run. Test it on the unrestricted model, or {cure}."
        )
    design, tau = system.design, np.empty((len(factor), system.design.n_series, 0))
    if count:
        white = White.of(design, factor)
        cofeatures = _Cofeatures.of(system, factor, white, count)
        starts = long_run.theta(*found[:3])[:, None]
        if joint and not fast:
            starts = np.concatenate([starts, spread_starts(long_run, white)], axis=1)
        found = best_of(long_run, white, cofeatures.loss, starts, not fast, keep_beta=not joint)
        b, a = white.to_b @ found.beta, white.to_a @ found.alpha
        tau = t(white.to_a) @ cofeatures.best(b, a, np.arange(len(factor)))[0]
    log_det = log_det_moments(factor[:, design.changes, design.changes]) + found.loss
    steps = np.zeros(len(factor), int)
    return Fit(found.beta, tau, found.values[:, :0], log_det, steps, found.alpha, found.values)


@dataclass(frozen=True)
class _Cofeatures:
    """The lags that τ removes explain `changes` - `levels`·ba' of what error correction leaves."""

    white: White
    levels: Array
    changes: Array
    count: int
    weak: bool

    @classmethod
    def of(cls, system: CycleSystem, factor: Array, white: White, count: int) -> "_Cofeatures":
        design, rows = system.design, factor[:, system.design.lags][:, system.n_kept :]
        levels = divide_upper(rows[..., design.long_run], white.to_b)
        return cls(white, levels, rows[..., design.changes] @ t(white.to_a), count, system.weak)

    def best(self, b: Array, a: Array, samples: Array) -> tuple[Array, Array, Array, Array]:
        """τ, the ratios that it costs, and the gaps of the levels and of the lags."""
        impact, identity = b @ t(a), np.eye(a.shape[-2])
        gap = self.white.coefficient[samples] - impact
        by_lags = self.changes[samples] - self.levels[samples] @ impact
        space = identity if self.weak else complement(a)
        root = triangular(vstack(identity, gap) @ space)
        explained = divide_upper(by_lags @ space, root)
        ratios, axes = (x[..., : self.count] for x in np.linalg.eigh(t(explained) @ explained))
        return space @ solve_upper(root, axes), ratios[:, None], gap, by_lags

    def loss(self, b: Array, a: Array, samples: Array) -> tuple[Array, Array, Array]:
        value, by_b, by_a = self.white.loss(b, a, samples)
        tau, ratios, gap, by_lags = self.best(b, a, samples)
        left, lagged = gap @ tau * ratios / (1 + ratios), by_lags @ tau / (1 + ratios)
        gradient = 2 * (left - t(self.levels[samples]) @ lagged) @ t(tau)
        by_b, by_a = by_b + gradient @ a, by_a + t(gradient) @ b
        if not self.weak:
            # τ must turn with α, to stay orthogonal to it.
            by_tau = 2 * (t(by_lags) @ lagged - t(gap) @ left - tau * ratios / (1 + ratios))
            by_a -= tau @ t(np.linalg.solve(t(a) @ a, t(a) @ by_tau))
        return value + np.log1p(ratios).sum(axis=(1, 2)), by_b, by_a
