"""The default null: walks that share the data's short-run behaviour, but no long-run link.

Everything is read from ranks and from the signs of changes, which no monotone transform alters.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri
from scipy.stats import norm

from smconon.induced.nulls import moves
from smconon.induced.nulls.walks import Walks
from smconon.induced.statistics import index_ranks, index_weights
from smconon.numerics.linalg import Array
from smconon.numerics.recursion import stabilized

MIN_LAGS, MAX_LAGS = 2, 8
# With fewer changes or distinct values than these, a series is nothing like a random walk.
MIN_MOVES, MIN_LEVELS = 20, 10
# A lead or a further lag enters the null only beyond this many standard errors.
SIGNIFICANT = 3.0
# A long-run correlation of 1 is cointegration itself, so leads and noise may raise it only so far.
MAX_DEPENDENCE = 0.85
MAX_ROOT = 0.95
_MIN_EIGENVALUE = 1e-3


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

    A drift is not estimated and plugged in: its error is as large as the wandering that is being
    tested. Each path gets the drift that makes it rise as often as the data do.
    """
    fresh = _when_stickiest_moves(ranks)
    signs = np.sign(np.diff(fresh, axis=1))
    signs /= np.sqrt((signs**2).mean(axis=1, keepdims=True))
    limit = 1 - 1 / signs.shape[1]
    drifts = ndtri((1 + np.clip(signs.mean(axis=1), -limit, limit)) / 2) * drift
    signs = signs - drift * signs.mean(axis=1, keepdims=True)
    gap = fresh[0] - index_ranks(fresh, index_weights(ranks))
    plain = _correlated_walks(signs, drifts, np.sort(ranks, axis=1))
    walks = _with_leads_and_noise(plain, signs, drifts, gap[:-1])
    trends = [moves.trend_of(series) for series in ranks] if drift else []
    # Orderings that agree in full are a link, however few the signs that could have disagreed.
    evidence = walks.evidence if gap.any() else np.inf
    return replace(
        walks, evidence=evidence, trends=trends, jumps=moves.shared_jumps(ranks[None])[0]
    )


def _when_stickiest_moves(ranks: Array) -> Array:
    """The ranks on the dates when the series that changes least does change.

    A series that catches up now and then hides its correlation from one-period changes.
    """
    moved = np.diff(ranks, axis=1) != 0
    dates = np.r_[True, moved[moved.sum(axis=1).argmin()]]
    enough = np.count_nonzero(np.diff(ranks[:, dates], axis=1), axis=1).min() >= MIN_MOVES
    return ranks[:, dates] if enough else ranks


def _correlated_walks(signs: Array, drifts: Array, sorted_ranks: Array) -> Walks:
    """Walks whose increments have the data's correlations and first autocorrelations."""
    n, steps = signs.shape
    together = _tetrachoric(signs @ signs.T / steps, drifts)
    np.fill_diagonal(together, 1)
    a = np.diag(_tetrachoric(signs[:, 1:] @ signs[:, :-1].T / steps, drifts))
    a = a.clip(-MAX_ROOT, MAX_ROOT)
    cov = together * (1 - np.outer(a, a))
    # Signs that never disagree leave the angle between two shocks small, but not zero.
    cov = _positive_definite(cov, (np.pi / 2 / steps) ** 2 / 2 * (1 - a.max() ** 2))
    impact = _upper_root(cov)
    share = np.arcsin(impact[0, 0] / np.linalg.norm(impact[0])) / np.pi
    repeats = max(a[0] * a[1:].max(), 0)
    evidence = steps * share / (1 - share) * (1 - repeats) / (1 + repeats)
    return Walks(np.diag(a)[None], impact, np.zeros(n), sorted_ranks, evidence)


def _with_leads_and_noise(plain: Walks, signs: Array, drifts: Array, gap: Array) -> Walks:
    """The walks with any further lags that are significant, and with noise in the levels.

    The lags are estimated beside the lagged gap between the orderings, which is then dropped.
    Left out from the start, error correction would pass for a lead of x over y, and the null would
    mimic the very link that is being tested.
    """
    n, lags = len(signs), _longest_lead(signs, gap)
    columns = _lagged(signs, gap, lags)
    nobs, gap = columns.shape[1], columns[-1]
    latent, linearised = _latent_moments(columns @ columns.T / nobs, drifts)
    own_lags = np.eye(len(latent) - n, n, dtype=bool)
    leads = _significant(latent, linearised, n, nobs) & ~own_lags[:-1]
    noise = noise_variance(np.diag(latent[:n, n:]), gap[1:] @ gap[:-1] / nobs, nobs)

    def walks(weight: float) -> Walks:
        clean = _without_noise(latent, weight * noise)
        own = _regression(clean, own_lags)
        coefs = own + weight * (
            _regression(clean, own_lags | np.vstack([leads, leads.any(axis=0)])) - own
        )
        coefs[:, -1] = 0
        errors = np.eye(n, len(clean)) - coefs
        return replace(
            plain,
            var_coefs=stabilized(coefs[:, n:-1].reshape(n, lags, n).swapaxes(0, 1), MAX_ROOT),
            impact=_upper_root(errors @ clean @ errors.T),
            noise=np.sqrt(weight * noise),
            evidence=plain.evidence * np.prod(1 - 2 * noise) / (1 + leads.any()),
        )

    weights = np.linspace(1, 0.05, 20 * int(leads.any() or noise.any()))
    candidates = (item for item in map(walks, weights) if item.dependence() <= MAX_DEPENDENCE)
    return plain if plain.dependence() > MAX_DEPENDENCE else next(candidates, plain)


def _lagged(signs: Array, gap: Array, lags: int) -> Array:
    """Rows for the signs, for each of their lags, and for the standardised gap before them."""
    gap = gap[lags:] - gap[lags:].mean()
    shifted = (signs[:, lags - lag : signs.shape[1] - lag] for lag in range(lags + 1))
    return np.vstack([*shifted, gap / (gap.std() or 1)])


def _longest_lead(signs: Array, gap: Array) -> int:
    """The last lag at which one series' signs help to predict another's."""
    n, steps = signs.shape
    lags = min(MAX_LAGS, steps // (5 * n))
    if lags <= MIN_LAGS:
        return MIN_LAGS
    columns = _lagged(signs, gap, lags)
    moments = _positive_definite(columns @ columns.T / columns.shape[1])
    found = _significant(moments, moments, n, columns.shape[1]).reshape(lags, n, n)
    leads = np.flatnonzero((found & ~np.eye(n, dtype=bool)).any(axis=(1, 2)))
    return int(leads.max(initial=MIN_LAGS - 1)) + 1


def _significant(latent: Array, linearised: Array, n: int, nobs: int) -> Array:
    """The lags, (regressors, n), that stand out both with the gap and without it."""
    with_gap = _scores(latent, linearised, n, nobs)[:-1]
    without = _scores(latent[:-1, :-1], linearised[:-1, :-1], n, nobs)
    return np.minimum(with_gap, without) > SIGNIFICANT


def noise_variance(persistence: Array, gap_persistence: Array | float, nobs: Array | int) -> Array:
    """The variance of white noise in the levels, as a share of that of the changes.

    Such noise makes changes reverse, and hides how closely the walks beneath it are correlated.
    But noise about a link does the same, and then the gap between the ranks is that very noise.
    So only the part that a persistent gap cannot account for counts.
    """
    reversing = persistence < -np.pi / np.sqrt(nobs)
    return np.where(reversing, np.minimum(-persistence, 0.45) * np.clip(gap_persistence, 0, 1), 0)


def _without_noise(latent: Array, noise: Array) -> Array:
    size = len(latent) // len(noise)
    differenced = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    return _positive_definite(latent - np.pad(np.kron(differenced, np.diag(noise)), (0, 1)))


def _positive_definite(matrix: Array, least: float = _MIN_EIGENVALUE) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return (axes * values.clip(min=least)) @ axes.T


def _upper_root(cov: Array) -> Array:
    return np.linalg.cholesky(cov[::-1, ::-1])[::-1, ::-1]


def _latent_moments(moments: Array, drifts: Array) -> tuple[Array, Array]:
    """The correlations of normal increments that give these moments of signs and the gap.

    Also returns the moments scaled by that map's slope at zero, for standard errors.
    """
    slopes = np.append(np.resize(1 / (2 * norm.pdf(drifts)), len(moments) - 1), 1)
    linearised = moments * np.outer(slopes, slopes)
    latent = linearised.copy()
    latent[:-1, :-1] = _tetrachoric(moments[:-1, :-1], drifts)
    np.fill_diagonal(latent, 1)
    return _positive_definite(latent), linearised


def _tetrachoric(covariances: Array, drifts: Array) -> Array:
    """Invert Sheppard's formula for the covariance of two normal variables' signs.

    The rows and columns run through the series, which have these drifts, once for each lag.
    """
    if not drifts.any():
        return moves.correlation_of_signs(covariances)
    n, edges = len(drifts), np.linspace(-np.pi / 2, np.pi / 2, 1001)
    angles = (edges[1:] + edges[:-1]) / 2
    sines, cosines = np.sin(angles), np.cos(angles)
    result = np.empty_like(covariances)
    for i, j in np.ndindex(n, n):
        h, k = drifts[i], drifts[j]
        density = np.exp(-(h * h + k * k - 2 * h * k * sines) / (2 * cosines**2))
        # The floor keeps the curve rising where one sign is all but certain.
        curve = np.r_[0, np.maximum(density, 1e-9).cumsum()] * 2 / len(angles)
        curve -= curve[len(angles) // 2]
        result[i::n, j::n] = np.sin(np.interp(covariances[i::n, j::n], curve, edges))
    return result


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
