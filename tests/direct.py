"""Slow, textbook formulas and shared cases that the tests hold the package against."""

import numpy as np
import scipy.linalg
import scipy.stats

import smconon

CASES = ["n", "ci", "co", "coli", "colo"]
# Every public model goes through the shared tests.
PUBLIC = [getattr(smconon, name) for name in smconon.__all__]
MODELS = [item for item in PUBLIC if hasattr(item, "from_formula") and item is not smconon.VECM]
VECMS = [cls for cls in MODELS if hasattr(cls, "from_vecm")]


def build(cls, *data, **options):
    """A model for which one vector is possible."""
    if cls is smconon.CommonCycleVECM:
        options = {"coint_rank": 1} | options
    return cls(*data, **options)


def statistics(model):
    return model.fit(1, inference="asymptotic").rank_test().table["statistic"].to_numpy()


def words(results):
    """The summary on one line."""
    return " ".join(str(results.summary()).split())


def at_most(rate, samples):
    """The share that a true `rate` stays below, but for one time in a hundred."""
    return scipy.stats.binom.ppf(0.99, samples, rate) / samples


def residuals(y, x):
    return y - x @ np.linalg.lstsq(x, y, rcond=None)[0]


def squared_correlations(y, x, z):
    """Of y with x after z, smallest first."""
    y, x = residuals(y, z), residuals(x, z)
    explained = y - residuals(y, x)
    return scipy.linalg.eigh(explained.T @ explained, y.T @ y, eigvals_only=True)


def likelihood_ratios(y, x, z):
    return -len(y) * np.log(1 - squared_correlations(y, x, z)).cumsum()


def one_lag(frame):
    """Δy(t), y(t-1), Δy(t-1) and a constant."""
    y = np.asarray(frame)
    changes = np.diff(y, axis=0)
    return changes[1:], y[1:-1], changes[:-1], np.ones((len(y) - 2, 1))


def log_det(resid):
    return np.linalg.slogdet(resid.T @ resid / len(resid))[1]


def volatility_weights(changes, regressors):
    """One date at a time, as the manual defines them."""
    errors = residuals(changes, regressors)
    nobs, n = errors.shape
    precision = np.linalg.inv(errors.T @ errors / nobs)
    squares = np.array([row @ precision @ row / n for row in errors])
    dates = np.arange(nobs)
    local = [squares[np.abs(dates - date) <= np.sqrt(nobs)].mean() for date in dates]
    return 1 / (0.1 + 0.9 * np.array(local))
