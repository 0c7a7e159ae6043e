"""Cofeature vectors together with restrictions on α and β, in `vecm.restricted`'s coordinates."""

from dataclasses import dataclass

import numpy as np

from smconon.cycles.estimation import CycleArrays, CycleSystem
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
from smconon.vecm.restrictions.search import (
    RestrictedCointegration,
    WhitenedMoments,
    best_of,
    spread_starts,
)


def restricted_estimate(
    system: CycleSystem,
    restricted: RestrictedCointegration,
    factor: Array,
    count: int,
    joint: bool,
    restriction: Restriction | None,
    fast: bool,
) -> CycleArrays:
    """The two-step estimate keeps the β of the restricted VECM without cofeatures."""
    long_run, found = restricted.long_run, restricted.solve(factor, fast)
    if not long_run.restricts_alpha and not (joint and count):
        fit = system.given_beta(factor, found.beta, count, restriction, fast)
        return fit._replace(long_run_values=found.values)
    design, tau = system.design, np.empty((len(factor), system.design.n_series, 0))
    known = None if restriction is None else restriction.stated.fixed
    if known is not None and not system.weak:
        long_run = long_run.orthogonal_to(known)
    if count:
        white = WhitenedMoments.of(design, factor)
        cofeatures = _Cofeatures.of(system, factor, white, count, known)
        starts = long_run.theta(*found[:3])[:, None]
        if joint and not fast:
            starts = np.concatenate([starts, spread_starts(long_run, white)], axis=1)
        found = best_of(long_run, white, cofeatures.loss, starts, not fast, keep_beta=not joint)
        b, a = white.to_b @ found.beta, white.to_a @ found.alpha
        tau = t(white.to_a) @ cofeatures.best(b, a, np.arange(len(factor)))[0]
    log_det = log_det_moments(factor[:, design.changes, design.changes]) + found.loss
    return CycleArrays(
        found.beta,
        tau,
        values=found.values[:, :0],
        log_det=log_det,
        iterations=np.zeros(len(factor), int),
        converged=np.ones(len(factor), bool),
        alpha=found.alpha,
        long_run_values=found.values,
    )


def binding_restrictions(system: CycleSystem, restriction: Restriction, joint: bool) -> int:
    """The degrees of freedom of a hypothesis on τ, beside any restrictions on the long run.

    In the strong form τ'α = 0, so a restriction on α may have imposed some of it already.
    """
    if system.restricted is None or not (joint or system.restricts_alpha):
        return restriction.df
    long_run, H, count = system.restricted.long_run, restriction.stated, restriction.n_vectors
    if H.parameters or H.width != count:
        cure = "weakly_exogenous or alpha" if system.restricts_alpha else "method='joint'"
        raise ValueError(
            f"Beside these restrictions on the long run, H must give all {count} of the cofeature "
            f"vectors, with no free parameter. Give them in full, or fit without {cure}."
        )
    if system.weak:
        return restriction.df
    if long_run.is_paired or not long_run.alpha.is_space:
        raise ValueError(
            "In the strong form a hypothesis on the cofeature vectors restricts alpha too, which "
            "cannot be combined with this alpha. Fit without alpha, or with form='weak'."
        )
    narrower = long_run.orthogonal_to(H.fixed)
    if narrower.alpha.H.width < system.coint_rank:
        raise ValueError(
            "H contradicts the restrictions on alpha: its vectors cannot remove the error "
            "correction that those allow. Fit without them, or with form='weak'."
        )
    freedom_of_vectors = count * (system.design.n_series - system.coint_rank - count)
    df = freedom_of_vectors + long_run.dimension - narrower.dimension
    if df == 0:
        raise ValueError(
            "H restricts nothing: the restrictions on alpha imply it. Fit without them."
        )
    return df


@dataclass(frozen=True)
class _Cofeatures:
    """The lags that τ removes explain `changes` - `levels`·ba' of what error correction leaves.

    Attributes
    ----------
    known : ndarray, (samples, n, count), optional
        A τ that a hypothesis fixes, where the residuals are white.
    """

    white: WhitenedMoments
    levels: Array
    changes: Array
    count: int
    weak: bool
    known: Array | None

    @classmethod
    def of(
        cls,
        system: CycleSystem,
        factor: Array,
        white: WhitenedMoments,
        count: int,
        known: Array | None,
    ) -> "_Cofeatures":
        design, rows = system.design, factor[:, system.design.lags][:, system.n_kept :]
        levels = divide_upper(rows[..., design.long_run], white.to_b)
        changes = rows[..., design.changes] @ t(white.to_a)
        if known is not None:
            known = factor[:, design.changes, design.changes] @ known
        return cls(white, levels, changes, count, system.weak, known)

    def best(self, b: Array, a: Array, samples: Array) -> tuple[Array, Array, Array, Array]:
        """τ, the ratios that it costs, and the gaps of the levels and of the lags."""
        impact, identity = b @ t(a), np.eye(a.shape[-2])
        gap = self.white.coefficient[samples] - impact
        by_lags = self.changes[samples] - self.levels[samples] @ impact
        if self.known is not None:
            space = self.known[samples]
        else:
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
        if not self.weak and self.known is None:
            # τ must turn with α, to stay orthogonal to it.
            by_tau = 2 * (t(by_lags) @ lagged - t(gap) @ left - tau * ratios / (1 + ratios))
            by_a -= tau @ t(np.linalg.solve(t(a) @ a, t(a) @ by_tau))
        return value + np.log1p(ratios).sum(axis=(1, 2)), by_b, by_a
