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
# A lead or a second lag enters the null only beyond this many standard errors.
SIGNIFICANT = 3.0
# A long-run correlation of 1 is cointegration itself, so leads may raise it no further than this.
_MAX_DEPENDENCE = 0.85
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
    drift : ndarray, (n,)
    sorted_ranks : ndarray, (n, nobs)
    """

    var_coefs: Array
    impact: Array
    drift: Array
    sorted_ranks: Array

    def draw(self, noise: Noise) -> Array:
        """Centred ranks, (replications, n, nobs)."""
        n, nobs = self.sorted_ranks.shape
        steps = t(self.impact @ noise.normal(n, nobs))
        if self.var_coefs.any():
            steps = recurse(self.var_coefs, np.zeros((len(self.var_coefs), n)), steps)[:, -nobs:]
        return ranks_like(
            np.add(t(steps), self.drift[:, None], order="C").cumsum(axis=-1), self.sorted_ranks
        )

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
    n: int, nobs: int, statistic: str, weights: tuple[float, ...] | None, reps: int
) -> Array:
    """The statistic under the paper's null, independent driftless walks, with a fixed seed."""
    ranks = np.tile(np.arange(nobs) - (nobs - 1) / 2, (n, 1))
    walks = Walks(np.zeros((1, n, n)), np.eye(n), np.zeros(n), ranks)
    experiment = walks.experiment(statistic, None if weights is None else np.array(weights))
    draws = replicate(experiment, reps, seed=2008, progress=False)[:, 0]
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
    own = _regression(latent, own_lags)
    # A lead must stand out both with the gap and without it.
    scores = _scores(latent, linearised, n, len(gap))[:-1]
    scores = np.minimum(scores, _scores(latent[:-1, :-1], linearised[:-1, :-1], n, len(gap)))
    leads = (scores > SIGNIFICANT) & ~own_lags[:-1]
    full = _regression(latent, own_lags | np.vstack([leads, leads.any(axis=0)]))
    full[:, -1] = 0

    def walks(weight: float) -> Walks:
        coefs = own + weight * (full - own)
        errors = np.eye(n, len(latent)) - coefs
        var_coefs = stabilized(coefs[:, n:-1].reshape(n, LAGS, n).swapaxes(0, 1), _MAX_ROOT)
        impact = np.linalg.cholesky(errors @ latent @ errors.T)
        return Walks(var_coefs, impact, drifts, np.sort(ranks, axis=1))

    candidates = (walks(weight) for weight in np.linspace(1, 0.05, 20))
    return next((item for item in candidates if item.dependence() <= _MAX_DEPENDENCE), walks(0))


def _latent_moments(moments: Array, drifts: Array) -> tuple[Array, Array]:
    """The correlations of normal increments that give these moments of signs and the gap.

    Also returns the moments scaled by that map's slope at zero, for standard errors.
    """
    slopes = np.append(1 / (2 * norm.pdf(drifts)), 1)
    linearised = moments * np.outer(slopes, slopes)
    latent = linearised.copy()
    latent[:-1, :-1] = _tetrachoric(moments[:-1, :-1], drifts)
    np.fill_diagonal(latent, 1)
    values, axes = np.linalg.eigh(latent)
    return (axes * values.clip(min=_MIN_EIGENVALUE)) @ axes.T, linearised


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
