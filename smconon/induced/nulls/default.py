"""The default null: walks that share the data's short-run behaviour, but no long-run link.

Everything is read from ranks and from the signs of changes, which no monotone transform alters.
The signs are taken for those of latent normal increments, whose correlations they reveal. The
"gap" is the rank of the first series less that of its index, and acts as an error-correction term.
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

MIN_LAGS = 2
MAX_LAGS = 8
# With fewer changes or distinct values than these, a series is nothing like a random walk.
MIN_MOVES = 20
MIN_LEVELS = 10
# A lead or a further lag enters the null only beyond this many standard errors.
SIGNIFICANT = 3.0
# A long-run correlation of 1 is cointegration itself, so leads and noise may raise it only so far.
MAX_DEPENDENCE = 0.85
MAX_ROOT = 0.95
_MIN_EIGENVALUE = 1e-3


def canonical_form(ranks: Array, weights: Array | None) -> tuple[Array, Array | None]:
    """Return the ranks and any weights, with each series made to rise and put in a standard order.

    The test is the same, and reversing or reordering a series then leaves every simulated draw as
    it was. With more than two series, the first keeps its place.
    """
    n, nobs = ranks.shape
    trend = ranks @ np.arange(nobs)
    first_nonzero_rank = ranks[np.arange(n), (ranks != 0).argmax(axis=1)]
    signs = np.sign(np.where(trend != 0, trend, first_nonzero_rank))
    order = np.argsort(np.abs(trend), kind="stable")
    if n > 2:
        order = np.r_[0, order[order != 0]]
    if weights is not None:
        weights = weights * signs[0] * signs[1:]
        if n > 2:
            weights = weights[order[1:] - 1]
    return (ranks * signs[:, None])[order], weights


def fit_walks(ranks: Array, drift: bool) -> Walks:
    """Estimate the walks of the null from centred ranks (n, nobs).

    A drift is not estimated and plugged in: its error is as large as the wandering that is being
    tested. Each path gets the drift that makes it rise as often as the data do.
    """
    thinned = _when_stickiest_moves(ranks)
    signs = np.sign(np.diff(thinned, axis=1))
    signs /= np.sqrt((signs**2).mean(axis=1, keepdims=True))
    # These drifts serve only to turn the moments of signs into correlations.
    drifts = np.zeros(len(ranks))
    trends = []
    if drift:
        mean_signs = signs.mean(axis=1)
        limit = 1 - 1 / signs.shape[1]
        drifts = ndtri((1 + np.clip(mean_signs, -limit, limit)) / 2)
        signs = signs - mean_signs[:, None]
        trends = [moves.trend_of(series) for series in ranks]
    gap = thinned[0] - index_ranks(thinned, index_weights(ranks))
    baseline = _correlated_walks(signs, drifts, np.sort(ranks, axis=1))
    walks = _with_leads_and_noise(baseline, signs, drifts, gap[:-1])
    if not gap.any():
        # Orderings that agree in full are a link, however few the signs that could have disagreed.
        walks = replace(walks, angle_precision=np.inf)
    return replace(walks, trends=trends, jumps=moves.shared_jumps(ranks[None])[0])


def _when_stickiest_moves(ranks: Array) -> Array:
    """The ranks on the dates when the series that changes least does change.

    A series that catches up now and then hides its correlation from one-period changes.
    """
    moved = np.diff(ranks, axis=1) != 0
    stickiest = moved.sum(axis=1).argmin()
    thinned = ranks[:, np.r_[True, moved[stickiest]]]
    n_moves = np.count_nonzero(np.diff(thinned, axis=1), axis=1)
    if n_moves.min() < MIN_MOVES:
        return ranks
    return thinned


def _correlated_walks(signs: Array, drifts: Array, sorted_ranks: Array) -> Walks:
    """Return walks whose increments have the data's correlations and first autocorrelations."""
    n, n_changes = signs.shape
    correlation = _tetrachoric(signs @ signs.T / n_changes, drifts)
    np.fill_diagonal(correlation, 1)
    ar = np.diag(_tetrachoric(signs[:, 1:] @ signs[:, :-1].T / n_changes, drifts))
    ar = ar.clip(-MAX_ROOT, MAX_ROOT)
    shock_cov = correlation * (1 - np.outer(ar, ar))
    # Signs that never disagree leave the angle between two shocks small, but not zero.
    min_angle = np.pi / 2 / n_changes
    min_eigenvalue = min_angle**2 / 2 * (1 - ar.max() ** 2)
    impact = _upper_root(_positive_definite(shock_cov, min_eigenvalue))
    # The angle is π times the rate at which signs disagree. The precision is that rate's square
    # over its variance, and is lower where signs come in runs.
    rate = np.arcsin(impact[0, 0] / np.linalg.norm(impact[0])) / np.pi
    persistence = max(ar[0] * ar[1:].max(), 0)
    precision = n_changes * rate / (1 - rate) * (1 - persistence) / (1 + persistence)
    return Walks(np.diag(ar)[None], impact, np.zeros(n), sorted_ranks, precision)


def _with_leads_and_noise(baseline: Walks, signs: Array, drifts: Array, gap: Array) -> Walks:
    """Return the walks with any further lags that are significant, and with noise in the levels.

    The lags are estimated beside the lagged gap between the orderings, which is then dropped.
    Left out from the start, error correction would pass for a lead of x over y, and the null would
    mimic the very link that is being tested. Both additions are shrunk towards zero until the
    long-run correlation is at most MAX_DEPENDENCE.
    """
    n = len(signs)
    lags = _longest_lead(signs, gap)
    variables = _lagged(signs, gap, lags)
    nobs = variables.shape[1]
    latent, linearised = _latent_moments(variables @ variables.T / nobs, drifts)
    # These masks have a row for each regressor, and a column for each series' equation.
    own_first_lag = np.eye(len(latent) - n, n, dtype=bool)
    leads = _significant(latent, linearised, n, nobs) & ~own_first_lag[:-1]
    needs_gap = leads.any(axis=0)
    all_kept = own_first_lag | np.vstack([leads, needs_gap])

    standardised_gap = variables[-1]
    gap_persistence = standardised_gap[1:] @ standardised_gap[:-1] / nobs
    noise = noise_variance(np.diag(latent[:n, n:]), gap_persistence, nobs)
    if baseline.dependence() > MAX_DEPENDENCE or not (leads.any() or noise.any()):
        return baseline
    precision = baseline.angle_precision * np.prod(1 - 2 * noise)
    if leads.any():
        precision /= 2

    for weight in np.linspace(1, 0.05, 20):
        denoised = _without_noise(latent, weight * noise)
        without_leads = _regression(denoised, own_first_lag)
        with_leads = _regression(denoised, all_kept)
        coefs = without_leads + weight * (with_leads - without_leads)
        # The null has no error correction, so the gap's coefficient is dropped.
        coefs[:, -1] = 0
        to_shocks = np.eye(n, len(denoised)) - coefs
        var_coefs = coefs[:, n:-1].reshape(n, lags, n).swapaxes(0, 1)
        walks = replace(
            baseline,
            var_coefs=stabilized(var_coefs, MAX_ROOT),
            impact=_upper_root(to_shocks @ denoised @ to_shocks.T),
            noise_std=np.sqrt(weight * noise),
            angle_precision=precision,
        )
        if walks.dependence() <= MAX_DEPENDENCE:
            return walks
    return baseline


def _lagged(signs: Array, gap: Array, lags: int) -> Array:
    """Stack the signs, each of their lags and the standardised gap, in n(lags + 1) + 1 rows."""
    gap = gap[lags:] - gap[lags:].mean()
    if gap.std() > 0:
        gap = gap / gap.std()
    shifted = [signs[:, lags - lag : signs.shape[1] - lag] for lag in range(lags + 1)]
    return np.vstack([*shifted, gap])


def _longest_lead(signs: Array, gap: Array) -> int:
    """Return the last lag at which one series' signs predict another's, or at least MIN_LAGS."""
    n, n_changes = signs.shape
    lags = min(MAX_LAGS, n_changes // (5 * n))
    if lags <= MIN_LAGS:
        return MIN_LAGS
    variables = _lagged(signs, gap, lags)
    nobs = variables.shape[1]
    moments = _positive_definite(variables @ variables.T / nobs)
    significant = _significant(moments, moments, n, nobs).reshape(lags, n, n)
    has_lead = (significant & ~np.eye(n, dtype=bool)).any(axis=(1, 2))
    lags_with_leads = np.flatnonzero(has_lead) + 1
    return int(lags_with_leads.max(initial=MIN_LAGS))


def _significant(latent: Array, linearised: Array, n: int, nobs: int) -> Array:
    """Return a mask, (n·lags, n), of the lags that are significant with the gap and without it."""
    with_gap = _absolute_t_ratios(latent, linearised, n, nobs)[:-1]
    without = _absolute_t_ratios(latent[:-1, :-1], linearised[:-1, :-1], n, nobs)
    return np.minimum(with_gap, without) > SIGNIFICANT


def noise_variance(persistence: Array, gap_persistence: Array | float, nobs: Array | int) -> Array:
    """The variance of white noise in the levels, as a share of that of the changes.

    Such noise makes changes reverse, and hides how closely the walks beneath it are correlated.
    But noise about a link does the same, and then the gap between the ranks is that very noise.
    So only the part that a persistent gap cannot account for counts.
    """
    reversing = persistence < -np.pi / np.sqrt(nobs)
    share = np.minimum(-persistence, 0.45) * np.clip(gap_persistence, 0, 1)
    return np.where(reversing, share, 0)


def _without_noise(latent: Array, noise: Array) -> Array:
    """Subtract from the latent moments what white noise in the levels adds to the changes'."""
    size = len(latent) // len(noise)
    differenced = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    # The last row and column are the gap's, and stay as they are.
    noise_moments = np.pad(np.kron(differenced, np.diag(noise)), (0, 1))
    return _positive_definite(latent - noise_moments)


def _positive_definite(matrix: Array, min_eigenvalue: float = _MIN_EIGENVALUE) -> Array:
    """Raise any eigenvalues of a symmetric matrix that are below `min_eigenvalue` to it."""
    values, axes = np.linalg.eigh(matrix)
    return (axes * values.clip(min=min_eigenvalue)) @ axes.T


def _upper_root(cov: Array) -> Array:
    """Return the upper triangular U with UU' equal to `cov`."""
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
    # The covariance is an integral over the arc sine of the correlation, taken at midpoints.
    n = len(drifts)
    edges = np.linspace(-np.pi / 2, np.pi / 2, 1001)
    angles = (edges[1:] + edges[:-1]) / 2
    sines = np.sin(angles)
    cosines = np.cos(angles)
    result = np.empty_like(covariances)
    for i, j in np.ndindex(n, n):
        h = drifts[i]
        k = drifts[j]
        density = np.exp(-(h * h + k * k - 2 * h * k * sines) / (2 * cosines**2))
        # The floor keeps the curve rising where one sign is all but certain.
        curve = np.r_[0, np.maximum(density, 1e-9).cumsum()] * 2 / len(angles)
        curve -= curve[len(angles) // 2]
        result[i::n, j::n] = np.sin(np.interp(covariances[i::n, j::n], curve, edges))
    return result


def _absolute_t_ratios(latent: Array, linearised: Array, n: int, nobs: int) -> Array:
    """Return the absolute t-ratios, (regressors, n), of each series' full equation."""
    regressor_moments = latent[n:, n:]
    coefs = np.linalg.solve(regressor_moments, latent[n:, :n])
    half_sandwich = np.linalg.solve(regressor_moments, linearised[n:, n:])
    sandwich = np.linalg.solve(regressor_moments, half_sandwich.T)
    variances = np.outer(np.diag(sandwich).clip(min=0), np.diag(linearised)[:n]) / nobs
    return np.abs(coefs) / np.maximum(np.sqrt(variances), 1e-12)


def _regression(latent: Array, kept: Array) -> Array:
    """Return each series' coefficients, (n, variables), on the regressors that `kept` marks."""
    n = kept.shape[1]
    coefs = np.zeros((n, len(latent)))
    for series in range(n):
        chosen = n + np.flatnonzero(kept[:, series])
        coefs[series, chosen] = np.linalg.solve(
            latent[np.ix_(chosen, chosen)], latent[chosen, series]
        )
    return coefs
