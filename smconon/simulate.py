"""Seeded processes with known vectors, one for each model.

Each returns a DataFrame of `nobs` rows. Its ``attrs["vectors"]`` holds the planted vectors, as
a list with the coefficients of each, so that ``np.transpose(frame.attrs["vectors"])`` can go
into ``test_restriction``.
"""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy  # It loads scipy.signal, which is slow to import, on first use.
from scipy.linalg import null_space
from scipy.special import expit

from smconon.inputs import limits, options
from smconon.inputs.warnings import SmcononWarning, warn
from smconon.numerics.linalg import Array, normalized
from smconon.numerics.recursion import recurse

__all__ = ["common_cycle", "conon", "cotrend", "induced_order", "random_walks"]

Rng = int | np.random.Generator | None


def _frame(values: Array, vectors: Any, names: list[str] | None = None) -> pd.DataFrame:
    names = names or [f"y{i + 1}" for i in range(values.shape[1])]
    frame = pd.DataFrame(np.ascontiguousarray(values), columns=names)
    frame.attrs["vectors"] = np.asarray(vectors, float).tolist()
    return frame


def _autoregression(shocks: Array, coefficient: float) -> Array:
    """A stationary AR(1) in each column, from its first row on."""
    if not -1 < coefficient < 1:
        raise ValueError(f"ar must lie between -1 and 1, not {coefficient!r}.")
    shocks[0] /= np.sqrt(1 - coefficient**2)
    return scipy.signal.lfilter([1], [1, -coefficient], shocks, axis=0)


def random_walks(
    nobs: int = 250,
    n_series: int = 2,
    *,
    correlation: float = 0.0,
    ar: float = 0.0,
    drift: float = 0.0,
    rng: Rng = 0,
) -> pd.DataFrame:
    """Random walks with nothing in common in the long run: linear, and with no cycle.

    Parameters
    ----------
    nobs : int, default 250
        The number of rows.
    n_series : int, default 2
        The number of series.
    correlation : float, default 0
        The correlation of every pair of shocks, at least 0 and less than 1. The shocks are
        standard normal.
    ar : float, default 0
        The autocorrelation of the increments, between -1 and 1.
    drift : float, default 0
        The mean of each increment.
    rng : int, Generator or None, default 0
        The seed or generator of the shocks. None gives another sample on each call.

    Returns
    -------
    DataFrame
        The series y1, y2, ..., with an empty list as ``attrs["vectors"]``.

    Examples
    --------
    >>> from smconon import simulate
    >>> simulate.random_walks(80, 3).shape
    (80, 3)
    """
    if not 0 <= correlation < 1:
        raise ValueError(f"correlation must lie from 0 up to 1, not {correlation!r}.")
    nobs = options.whole_number("nobs", nobs, 1)
    n_series = options.whole_number("n_series", n_series, 1)
    what = f"A sample of shape {nobs, n_series}"
    limits.check_memory(nobs * (n_series + 1), what, "Ask for less.")
    draws = np.random.default_rng(rng).standard_normal((nobs, n_series + 1))
    shocks = np.sqrt(correlation) * draws[:, :1] + np.sqrt(1 - correlation) * draws[:, 1:]
    return _frame((_autoregression(shocks, ar) + drift).cumsum(axis=0), [])


def conon(nobs: int = 200, *, strength: float = 1.2, rng: Rng = 0) -> pd.DataFrame:
    """Three series with one logistic component, and the relations y1 - 0.8 y3 and y2 - y3.

    With l the lagged levels, the component is 0.5 - 0.1 l₃ - strength · l₃/(1 + exp(-3 l₃)).
    Its loadings are (0.4, 0.8, 1), and y1 and y2 close half of their gaps each period.

    Parameters
    ----------
    nobs : int, default 200
        The number of rows, after 100 that are discarded.
    strength : float, default 1.2
        The coefficient of the logistic term. At 0 the system is linear, and so every
        combination of the series is, and not only the planted ones.
    rng : int, Generator or None, default 0
        The seed or generator of the shocks. None gives another sample on each call.

    Returns
    -------
    DataFrame
        The series y1, y2 and y3, with the two co-non-linear vectors in ``attrs["vectors"]``.

    Examples
    --------
    >>> from smconon import simulate
    >>> simulate.conon(80).attrs["vectors"]
    [[1.0, 0.0, -0.8], [0.0, 1.0, -1.0]]
    """
    burn = 100
    loadings = np.array([0.4, 0.8, 1.0])
    vectors = np.array([[1, 0, -0.8], [0, 1, -1]])
    linear = np.eye(3) - 0.5 * np.vstack([vectors, np.zeros(3)])
    steps = options.whole_number("nobs", nobs, 1) + burn
    shocks = np.random.default_rng(rng).standard_normal((1, steps, 3)) * [0.5, 0.5, 1]

    def component(_: int, levels: Array) -> Array:
        driver = levels[:, 2:]
        return (0.5 - 0.1 * driver - strength * driver * expit(3 * driver)) * loadings

    paths = recurse(linear[None], np.zeros((1, 3)), shocks, component)
    return _frame(paths[0, -nobs:], vectors)


def common_cycle(
    nobs: int = 200,
    *,
    design: Literal["simple", "latin-america", "latin-america-power"] = "simple",
    rng: Rng = 0,
) -> pd.DataFrame:
    """A cointegrated system with one lagged difference and common cycles.

    Parameters
    ----------
    nobs : int, default 200
        The number of rows, after a burn-in that is discarded.
    design : {"simple", "latin-america", "latin-america-power"}, default "simple"
        "simple" has three series, one relation and two cofeature vectors. "latin-america" is
        section 5.1 of Christensen, Hurn and Pagan (2009): six series, three relations and three
        vectors. "latin-america-power" is the variant of their Table 3, with two vectors.
    rng : int, Generator or None, default 0
        The seed or generator of the shocks. None gives another sample on each call.

    Returns
    -------
    DataFrame
        The levels y1, y2, ..., with the cofeature vectors in ``attrs["vectors"]`` and the
        cointegrating vectors in ``attrs["beta"]``.

    References
    ----------
    Christensen, T. M., Hurn, A. S. and Pagan, A. R. (2009). Detecting common dynamics in
    transitory components. NCER Working Paper 49.

    Examples
    --------
    >>> from smconon import simulate
    >>> simulate.common_cycle(100).attrs["vectors"]
    [[1.0, 0.0, -0.5], [0.0, 1.0, 1.0]]
    """
    options.one_of("design", design, ("simple", "latin-america", "latin-america-power"))
    if design == "simple":
        tau = np.array([[1, 0], [0, 1], [-0.5, 1]])
        beta = np.array([[1.0], [-1], [0]])
        slopes = np.outer([0.5, -1, 1], [-0.3, 0.3, -0.1, 0.25])
        intercepts = np.full(3, 0.1)
        cov = np.eye(3)
        burn = 100
    else:
        tau, beta, slopes, intercepts, cov = _latin_america(power=design.endswith("power"))
        burn = 5000
    n, rank = beta.shape
    gamma = slopes[:, rank:]
    var_coefs = np.array([np.eye(n) + slopes[:, :rank] @ beta.T + gamma, -gamma])
    steps = options.whole_number("nobs", nobs, 1) + burn
    shocks = np.random.default_rng(rng).standard_normal((1, steps, n)) @ np.linalg.cholesky(cov).T
    paths = recurse(var_coefs, np.zeros((2, n)), shocks + intercepts)
    frame = _frame(paths[0, -nobs:], tau.T)
    frame.attrs["beta"] = beta.T.tolist()
    return frame


def _latin_america(power: bool) -> tuple[Array, Array, Array, Array, Array]:
    """The paper's design: cofeature vectors τ, β, the slopes [α, A₁], the intercepts and Ω."""
    # fmt: off
    tau = np.vstack([np.eye(3), [[-1.16, -1.17, -.42], [-.96, -.14, -.39], [-1.71, -1.10, -.45]]])
    beta = np.vstack([np.eye(3), [[-1.81, -1.54, -1.61], [0.88, 0.98, 1.12], [0.13, 0.06, -0.25]]])
    last_rows = np.array([
        [0.14, 0.03, -0.11, 0.19, -0.20, 0.10, 0.15, 0.08, -0.09],
        [-0.08, 0.06, -0.73, 0.00, 0.38, -0.04, -0.07, 0.07, -0.15],
        [-0.20, -0.22, 0.03, -0.23, -0.07, 0.21, -0.18, -0.08, 0.25],
    ])
    cov = 1e-4 * np.array([
        [6.86, 1.99, 1.74, 1.25, 3.72, 0.26],
        [1.99, 19.15, 3.54, 2.73, 5.47, -0.10],
        [1.74, 3.54, 2.95, 0.04, 1.35, 1.10],
        [1.25, 2.73, 0.04, 5.75, 3.75, 1.46],
        [3.72, 5.47, 1.35, 3.75, 17.18, 2.28],
        [0.26, -0.10, 1.10, 1.46, 2.28, 2.18],
    ])
    # fmt: on
    # The printed first rows are rounded to full rank, so they are rebuilt from τ.
    slopes = np.vstack([-tau[3:].T @ last_rows, last_rows])
    if power:
        # The paper adds a fourth singular value, whose singular vectors are not unique. These
        # keep the system stable: the first cofeature combination adjusts to the first relation.
        null_vectors = null_space(slopes, 1e-8)
        right = null_vectors @ null_vectors[0]
        right /= np.linalg.norm(right)
        left = tau[:, 0] / np.linalg.norm(tau[:, 0])
        slopes = slopes - 0.5008 * np.outer(left, right)
        tau = normalized(null_space(slopes.T, 1e-8), [0, 1])
    return tau, beta, slopes, np.array([0.0, -0.01, 0.02, 0.01, 0.0, 0.04]), cov


def cotrend(
    nobs: int = 500,
    *,
    trend: Literal["shift", "kink", "smooth"] = "shift",
    strength: float = 5.0,
    ar: float = 0.0,
    rng: Rng = 0,
) -> pd.DataFrame:
    """Three series with one non-linear trend, and the vectors y1 - 0.5 y3 and y2 + y3.

    Parameters
    ----------
    nobs : int, default 500
        The number of rows.
    trend : {"shift", "kink", "smooth"}, default "shift"
        A level shift at mid-sample, a ramp from mid-sample on, or half a cosine wave.
    strength : float, default 5
        The range of the trend in y3, in standard deviations of the errors. At 0 every
        combination is free of it, and not only the planted ones.
    ar : float, default 0
        The autocorrelation of the errors, between -1 and 1. Their variance is always 1.
    rng : int, Generator or None, default 0
        The seed or generator of the shocks. None gives another sample on each call.

    Returns
    -------
    DataFrame
        The series y1, y2 and y3, with the two co-trending vectors in ``attrs["vectors"]``.

    Examples
    --------
    >>> from smconon import simulate
    >>> simulate.cotrend(100, trend="kink").attrs["vectors"]
    [[1.0, 0.0, -0.5], [0.0, 1.0, 1.0]]
    """
    nobs = options.whole_number("nobs", nobs, 1)
    time = (np.arange(nobs) + 0.5) / nobs
    shapes = {
        "shift": np.where(time > 0.5, 1.0, 0.0),
        "kink": np.maximum(2 * time - 1, 0),
        "smooth": (1 - np.cos(np.pi * time)) / 2,
    }
    common = strength * shapes[options.one_of("trend", trend, shapes)]
    errors = _autoregression(np.random.default_rng(rng).standard_normal((nobs, 3)), ar)
    values = np.outer(common, [0.5, -1, 1]) + errors * np.sqrt(1 - ar**2)
    return _frame(values, [[1, 0, -0.5], [0, 1, 1]])


def induced_order(
    nobs: int = 250,
    *,
    link: Callable[[Array], Array] | None = None,
    adjustment: float = -0.5,
    weights: Any = (1.0,),
    drift: float = 0.0,
    rng: Rng = 0,
) -> pd.DataFrame:
    """A series y drawn toward a function of random walks x.

    Δy = adjustment · (y - link(weights'x))(t-1) + ε, as in (13) of Escribano, Santos and Sipols
    (2008). The planted vector, (1, -weights), is right only if the link is increasing.

    Parameters
    ----------
    nobs : int, default 250
        The number of rows.
    link : callable, optional
        The function of weights'x that y is drawn toward, which takes and returns an array. By
        default it is the identity.
    adjustment : float, default -0.5
        The error-correction coefficient, which ties y to the link if it lies between -2 and 0. At
        0, y is a random walk of its own, and `link`, `weights` and the planted vector have no
        part in it.
    weights : array_like, default (1.0,)
        The weight of each x. Their number is the number of random walks.
    drift : float, default 0
        The mean increment of each x.
    rng : int, Generator or None, default 0
        The seed or generator of the shocks. None gives another sample on each call.

    Returns
    -------
    DataFrame
        The series y and x, or y, x1, x2, ..., with the planted vector in ``attrs["vectors"]``.

    References
    ----------
    Escribano, A., Santos, M. T. and Sipols, A. E. (2008). Testing for cointegration using
    induced-order statistics. *Computational Statistics* 23, 131-151.

    Examples
    --------
    >>> from smconon import simulate
    >>> simulate.induced_order(100, link=lambda x: x**3).columns.tolist()
    ['y', 'x']
    """
    weights = np.atleast_1d(np.asarray(weights, float))
    nobs = options.whole_number("nobs", nobs, 1)
    if not -2 <= adjustment <= 0:
        warn(
            f"With adjustment={adjustment!r}, y explodes. A value between -2 and 0 ties it to x.",
            SmcononWarning,
        )
    shocks = np.random.default_rng(rng).standard_normal((nobs + 1, len(weights) + 1))
    walks = (shocks[:, 1:] + drift).cumsum(axis=0)
    target = walks @ weights if link is None else link(walks @ weights)
    y = scipy.signal.lfilter([1], [1, -1 - adjustment], shocks[1:, 0] - adjustment * target[:-1])
    names = ["y", "x"] if len(weights) == 1 else ["y", *(f"x{i + 1}" for i in range(len(weights)))]
    return _frame(np.column_stack([y, walks[1:]]), [[1, *-weights]], names)
