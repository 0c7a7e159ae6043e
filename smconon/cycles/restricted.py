"""Cofeature vectors together with restrictions on α and β.

The search is that of `vecm.restrictions.by_theta`, and so is the notation. With the levels and the
residuals whitened, β becomes b, α becomes a, and the levels' unrestricted coefficient becomes W.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smconon.cycles.estimation import CycleArrays, CycleSystem
from smconon.hypotheses.long_run import LongRunRestrictions
from smconon.hypotheses.restriction import Restriction, Shifts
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
from smconon.numerics.spans import Effort
from smconon.vecm.restrictions.by_theta import (
    least_loss_around,
    minimize_from_starts,
    starting_values,
)
from smconon.vecm.restrictions.search import RestrictedCointegration
from smconon.vecm.restrictions.whitened import LongRunSolution, WhitenedMoments


def restricted_estimate(
    system: CycleSystem,
    restricted: RestrictedCointegration,
    factor: Array,
    count: int,
    joint: bool,
    restriction: Restriction | None,
    fast: bool,
) -> CycleArrays:
    """`joint.estimate` for restrictions on the long run beyond a known space for β.

    The two-step estimate keeps the β of the restricted VECM without cofeature vectors.
    """
    design = system.design
    long_run = restricted.long_run
    solution = restricted.solve(factor, fast)
    moves_beta = joint and count > 0
    if not long_run.restricts_alpha and not moves_beta:
        # With β settled and α free, the second step is the usual reduced-rank regression.
        fit = system.given_beta(factor, solution.beta, count, restriction, fast)
        return fit._replace(long_run_values=solution.values)

    long_run, known_tau = _with_known_vectors(system, long_run, restriction)
    if count:
        whitened = WhitenedMoments.of(design, factor)
        likelihood = _ConcentratedLikelihood.of(system, factor, whitened, count, known_tau)
        starts = long_run.theta(solution.beta, solution.alpha, solution.values)[:, None]
        if joint and not fast:
            starts = np.concatenate([starts, starting_values(long_run, whitened)], axis=1)
        exact = not fast
        held = [] if joint else long_run.entries_of_beta
        solution = minimize_from_starts(long_run, whitened, likelihood.loss, starts, exact, held)
        b = whitened.to_b @ solution.beta
        a = whitened.to_a @ solution.alpha
        tau = t(whitened.to_a) @ likelihood.best_vectors(b, a, np.arange(len(factor))).tau
    else:
        tau = np.empty((len(factor), design.n_series, 0))
    unrestricted_log_det = log_det_moments(factor[:, design.changes, design.changes])
    return CycleArrays(
        beta=solution.beta,
        tau=tau,
        values=np.empty((len(solution.values), 0)),
        log_det=unrestricted_log_det + solution.loss,
        iterations=np.zeros(len(factor), int),
        converged=np.ones(len(factor), bool),
        alpha=solution.alpha,
        long_run_values=solution.values,
    )


def least_joint_loss(
    system: CycleSystem,
    factor: Array,
    count: int,
    restriction: Restriction | None,
    start: LongRunSolution,
    shifts: Shifts | None,
    effort: Effort,
) -> Array:
    """`least_loss_around` the joint estimate `start`, beside `count` cofeature vectors."""
    assert system.long_run_search is not None
    long_run, known_tau = _with_known_vectors(system, system.long_run_search.long_run, restriction)
    whitened = WhitenedMoments.of(system.design, factor)
    likelihood = _ConcentratedLikelihood.of(system, factor, whitened, count, known_tau)
    return least_loss_around(long_run, whitened, likelihood.loss, start, shifts, effort)


def _with_known_vectors(
    system: CycleSystem, long_run: LongRunRestrictions, restriction: Restriction | None
) -> tuple[LongRunRestrictions, Array | None]:
    """The restrictions on the long run, with what any known τ adds to them, and that τ."""
    if restriction is None:
        return long_run, None
    known_tau = restriction.stated.fixed
    return long_run if system.weak else long_run.orthogonal_to(known_tau), known_tau


def binding_restrictions(system: CycleSystem, restriction: Restriction, joint: bool) -> int:
    """The degrees of freedom of a hypothesis on τ, beside any restrictions on the long run.

    In the strong form τ'α = 0, so a restriction on α may have imposed some of it already.
    """
    if system.long_run_search is None or not (joint or system.restricts_alpha):
        return restriction.df
    long_run = system.long_run_search.long_run
    H = restriction.stated
    count = restriction.n_vectors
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


class _BestVectors(NamedTuple):
    """The best cofeature vectors for a given ba', in whitened coordinates.

    Attributes
    ----------
    tau : ndarray, (samples, n, count)
    ratios : ndarray, (samples, 1, count)
        Each vector raises log det Ω by the log of 1 plus its ratio.
    gap : ndarray, (samples, levels and inside terms, n)
        W - ba'. The residuals of Δy - αβ'y(t-1) on all the lags have the moments I + gap'gap.
    explained : ndarray, (samples, lags that τ removes, n)
        Leaving out the lags that τ removes adds explained'explained to those moments.
    """

    tau: Array
    ratios: Array
    gap: Array
    explained: Array


@dataclass(frozen=True)
class _ConcentratedLikelihood:
    """The likelihood as a function of b and a, with τ and the short run concentrated out.

    Attributes
    ----------
    levels, changes : ndarray, (samples, lags that τ removes, any)
        The parts of the whitened levels and changes that those lags explain.
    known_tau : ndarray, (samples, n, count), optional
        The whitened τ, if a hypothesis fixes it.
    """

    whitened: WhitenedMoments
    levels: Array
    changes: Array
    count: int
    weak: bool
    known_tau: Array | None

    @classmethod
    def of(
        cls,
        system: CycleSystem,
        factor: Array,
        whitened: WhitenedMoments,
        count: int,
        known_tau: Array | None,
    ) -> "_ConcentratedLikelihood":
        design = system.design
        removed_lags = factor[:, design.lags][:, system.n_kept :]
        if known_tau is not None:
            known_tau = factor[:, design.changes, design.changes] @ known_tau
        return cls(
            whitened=whitened,
            levels=divide_upper(removed_lags[..., design.long_run], whitened.to_b),
            changes=removed_lags[..., design.changes] @ t(whitened.to_a),
            count=count,
            weak=system.weak,
            known_tau=known_tau,
        )

    def best_vectors(self, b: Array, a: Array, samples: Array) -> _BestVectors:
        """Solve the eigenproblem for τ, within the space that the form or a hypothesis allows."""
        impact = b @ t(a)
        identity = np.eye(a.shape[-2])
        gap = self.whitened.coefficient[samples] - impact
        explained = self.changes[samples] - self.levels[samples] @ impact
        if self.known_tau is not None:
            space = self.known_tau[samples]
        elif self.weak:
            space = identity
        else:
            space = complement(a)
        residual_factor = triangular(vstack(identity, gap) @ space)
        scaled = divide_upper(explained @ space, residual_factor)
        ratios, axes = np.linalg.eigh(t(scaled) @ scaled)
        tau = space @ solve_upper(residual_factor, axes[..., : self.count])
        return _BestVectors(tau, ratios[:, None, : self.count], gap, explained)

    def loss(self, b: Array, a: Array, samples: Array) -> tuple[Array, Array, Array]:
        """The rise in log det Ω over the unrestricted VECM, and its gradients by b and by a."""
        long_run_loss, by_b, by_a = self.whitened.loss(b, a, samples)
        tau, ratios, gap, explained = self.best_vectors(b, a, samples)

        # By the envelope theorem, τ can be held fixed in the derivative by ba'.
        gap_term = gap @ tau * ratios / (1 + ratios)
        lag_term = explained @ tau / (1 + ratios)
        by_impact = 2 * (gap_term - t(self.levels[samples]) @ lag_term) @ t(tau)
        by_b = by_b + by_impact @ a
        by_a = by_a + t(by_impact) @ b
        if not self.weak and self.known_tau is None:
            # In the strong form τ must also turn with α, to stay orthogonal to it.
            by_tau = 2 * (t(explained) @ lag_term - t(gap) @ gap_term - tau * ratios / (1 + ratios))
            by_a -= tau @ t(np.linalg.solve(t(a) @ a, t(a) @ by_tau))
        return long_run_loss + np.log1p(ratios).sum(axis=(1, 2)), by_b, by_a
