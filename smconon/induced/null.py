"""Random walks that share the data's short-run behaviour, but no long-run link.

Everything is read from ranks and from the signs of changes, which no monotone transform alters.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import norm

from smconon.induced.statistics import index_ranks, index_weights, order_statistic, ranks_like
from smconon.inference.engine import Experiment, replicate
from smconon.inference.noise import Noise
from smconon.numerics.linalg import Array, t
from smconon.numerics.recursion import recurse, stabilized

LAGS = 2
# With fewer changes or distinct values than these, a series is nothing like a random walk.
MIN_MOVES, MIN_LEVELS = 20, 10
# A lead or a second lag enters the null only beyond this many standard errors.
SIGNIFICANT = 3.0
# A long-run correlation of 1 is cointegration itself, so leads and noise may raise it only so far.
MAX_DEPENDENCE = 0.85
_MAX_ROOT = 0.95
_MIN_EIGENVALUE = 1e-3


@dataclass(frozen=True)
class Walks:
    """Gaussian walks whose increments follow a VAR, observed through the data's own ties.

    Attributes
    ----------
    var_coefs : ndarray, (lags, n, n)
    impact : ndarray, (n, n)
        A root of the shocks' covariance.
    drift, noise : ndarray, (n,)
        The mean of the increments, and the standard deviation of white noise in the levels.
    sorted_ranks : ndarray, (n, nobs)
    """

    var_coefs: Array
    impact: Array
    drift: Array
    noise: Array
    sorted_ranks: Array

    def draw(self, noise: Noise) -> Array:
        """Centred ranks, (replications, n, nobs)."""
        n, nobs = self.sorted_ranks.shape
        steps = t(self.impact @ noise.normal(n, nobs))
        if self.var_coefs.any():
            steps = recurse(self.var_coefs, np.zeros((len(self.var_coefs), n)), steps)[:, -nobs:]
        levels = np.add(t(steps), self.drift[:, None], order="C").cumsum(axis=-1)
        if self.noise.any():
            levels += self.noise[:, None] * noise.normal(n, nobs)
        return ranks_like(levels, self.sorted_ranks)

    def experiment(self, statistic: str, weights: Array | None) -> Experiment:
        return Experiment(
            self.draw,
            lambda ranks: order_statistic(ranks, statistic, weights),
            6 * self.sorted_ranks.size,
        )

    def long_run_correlation(self) -> Array:
        root = np.linalg.solve(np.eye(len(self.impact)) - self.var_coefs.sum(axis=0), self.impact)
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        return root @ root.T

    def dependence(self) -> float:
        """The long-run multiple correlation of the first series with the others."""
        correlation = self.long_run_correlation()
        return float(
            np.sqrt(correlation[0, 1:] @ np.linalg.solve(correlation[1:, 1:], correlation[1:, 0]))
        )


@lru_cache(maxsize=32)
def independent_draws(
    n: int, nobs: int, statistic: str, weights: tuple[float, ...] | None, reps: int, progress: bool
) -> Array:
    """The statistic under the paper's null, independent driftless walks, with a fixed seed."""
    ranks = np.tile(np.arange(nobs) - (nobs - 1) / 2, (n, 1))
    walks = Walks(np.zeros((1, n, n)), np.eye(n), np.zeros(n), np.zeros(n), ranks)
    experiment = walks.experiment(statistic, None if weights is None else np.array(weights))
    draws = replicate(experiment, reps, seed=2008, progress=progress)[:, 0]
    draws.flags.writeable = False
    return draws


def canonical(ranks: Array, weights: Array | None) -> tuple[Array, Array | None]:
    """The same test, with the series turned and ordered by a rule of their own.

    Reversing or reordering a series then leaves every simulated draw as it was.
    """
    trend = ranks @ np.arange(ranks.shape[1])
    first_off_centre = ranks[np.arange(len(ranks)), (ranks != 0).argmax(axis=1)]
    signs = np.sign(np.where(trend != 0, trend, first_off_centre))
    order = np.argsort(np.abs(trend), kind="stable")
    if len(ranks) > 2:
        order = np.r_[0, order[order != 0]]
    if weights is not None:
        weights = weights * signs[0] * signs[1:]
        weights = weights if len(ranks) == 2 else weights[order[1:] - 1]
    return (ranks * signs[:, None])[order], weights


def fit_walks(ranks: Array, drift: bool) -> Walks:
    """The null for centred ranks (n, nobs).

    Each increment depends on its own last value, and on other lags where they are significant.
    Those are estimated beside the lagged gap between the orderings, which is then dropped. Left out
    from the start, error correction would pass for a lead of x over y, and the null would mimic
    the very link that is being tested.
    """
    n = len(ranks)
    signs = np.sign(np.diff(ranks, axis=1))
    signs /= np.sqrt((signs**2).mean(axis=1, keepdims=True))
    limit = 1 - 1 / signs.shape[1]
    drifts = ndtri((1 + np.clip(signs.mean(axis=1), -limit, limit)) / 2) * drift
    gap = (ranks[0] - index_ranks(ranks, index_weights(ranks)))[LAGS:-1]
    gap = (gap - gap.mean()) / (gap.std() or 1)

    signs = signs - drift * signs.mean(axis=1, keepdims=True)
    columns = np.vstack(
        [*(signs[:, LAGS - lag : signs.shape[1] - lag] for lag in range(LAGS + 1)), gap]
    )
    latent, linearised = _latent_moments(columns @ columns.T / len(gap), np.tile(drifts, LAGS + 1))
    own_lags = np.eye(len(latent) - n, n, dtype=bool)
    # A lead must stand out both with the gap and without it.
    scores = _scores(latent, linearised, n, len(gap))[:-1]
    scores = np.minimum(scores, _scores(latent[:-1, :-1], linearised[:-1, :-1], n, len(gap)))
    leads = (scores > SIGNIFICANT) & ~own_lags[:-1]
    noise = noise_variance(np.diag(latent[:n, n:]), gap[1:] @ gap[:-1] / len(gap), len(gap))

    def walks(weight: float) -> Walks:
        clean = _without_noise(latent, weight * noise)
        own = _regression(clean, own_lags)
        coefs = own + weight * (
            _regression(clean, own_lags | np.vstack([leads, leads.any(axis=0)])) - own
        )
        coefs[:, -1] = 0
        errors = np.eye(n, len(clean)) - coefs
        var_coefs = stabilized(coefs[:, n:-1].reshape(n, LAGS, n).swapaxes(0, 1), _MAX_ROOT)
        impact = np.linalg.cholesky(errors @ clean @ errors.T)
        return Walks(var_coefs, impact, drifts, np.sqrt(weight * noise), np.sort(ranks, axis=1))

    weights = np.linspace(1, 0.05, 20 * int(leads.any() or noise.any()))
    candidates = (item for item in map(walks, weights) if item.dependence() <= MAX_DEPENDENCE)
    return next(candidates, None) or walks(0)


def noise_variance(persistence: Array, gap_persistence: Array | float, nobs: Array | int) -> Array:
    """The variance of white noise in the levels, as a share of that of the changes.

    Such noise makes changes reverse, and hides how closely the walks beneath it are correlated.
    But noise about a link does the same, and then the gap between the ranks is that very noise.
    So only the part that a persistent gap cannot account for counts.
    """
    reversing = persistence < -np.pi / np.sqrt(nobs)
    return np.where(reversing, np.minimum(-persistence, 0.45) * np.clip(gap_persistence, 0, 1), 0)


def _without_noise(latent: Array, noise: Array) -> Array:
    differenced = 2 * np.eye(LAGS + 1) - np.eye(LAGS + 1, k=1) - np.eye(LAGS + 1, k=-1)
    return _positive_definite(latent - np.pad(np.kron(differenced, np.diag(noise)), (0, 1)))


def _positive_definite(matrix: Array) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return (axes * values.clip(min=_MIN_EIGENVALUE)) @ axes.T


def _latent_moments(moments: Array, drifts: Array) -> tuple[Array, Array]:
    """The correlations of normal increments that give these moments of signs and the gap.

    Also returns the moments scaled by that map's slope at zero, for standard errors.
    """
    slopes = np.append(1 / (2 * norm.pdf(drifts)), 1)
    linearised = moments * np.outer(slopes, slopes)
    latent = linearised.copy()
    latent[:-1, :-1] = _tetrachoric(moments[:-1, :-1], drifts)
    np.fill_diagonal(latent, 1)
    return _positive_definite(latent), linearised


def _tetrachoric(covariances: Array, drifts: Array) -> Array:
    """Invert Sheppard's formula for the covariance of two normal variables' signs."""
    if not drifts.any():
        return correlation_of_signs(covariances)
    edges = np.linspace(-np.pi / 2, np.pi / 2, 401)
    angles = (edges[1:] + edges[:-1]) / 2
    result = np.empty_like(covariances)
    for (i, j), covariance in np.ndenumerate(covariances):
        h, k = drifts[i], drifts[j]
        density = np.exp(-(h * h + k * k - 2 * h * k * np.sin(angles)) / (2 * np.cos(angles) ** 2))
        # The floor keeps the curve rising where one sign is all but certain.
        curve = np.r_[0, np.maximum(density, 1e-9).cumsum()] * 2 / len(angles)
        result[i, j] = np.sin(np.interp(covariance, curve - curve[len(angles) // 2], edges))
    return result


def correlation_of_signs(mean_product: Array) -> Array:
    """The correlation of two centred normal variables, from the mean product of their signs."""
    return np.sin(np.pi / 2 * np.clip(mean_product, -1, 1))


def _scores(latent: Array, linearised: Array, n: int, nobs: int) -> Array:
    """The coefficients, (regressors, n), of each series' full equation, in standard errors."""
    inner = latent[n:, n:]
    spread = np.linalg.solve(inner, np.linalg.solve(inner, linearised[n:, n:]).T)
    errors = np.sqrt(np.outer(np.diag(spread).clip(min=0), np.diag(linearised)[:n]) / nobs)
    return np.abs(np.linalg.solve(inner, latent[n:, :n])) / np.maximum(errors, 1e-12)


def _regression(latent: Array, kept: Array) -> Array:
    """Each series' coefficients, (n, variables), on the regressors that it keeps."""
    n = kept.shape[1]
    coefs = np.zeros((n, len(latent)))
    for series in range(n):
        chosen = n + np.flatnonzero(kept[:, series])
        coefs[series, chosen] = np.linalg.solve(
            latent[np.ix_(chosen, chosen)], latent[chosen, series]
        )
    return coefs
