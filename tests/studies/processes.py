"""Data on which the tests and the studies measure size and power.

Each function returns another, which draws one sample from a NumPy generator.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

from smconon import simulate
from smconon.numerics.recursion import recurse

WINDOW = 250


def process(function, nobs, **options):
    return lambda rng: function(nobs, rng=rng, **options)


def walks(nobs, n_series=2, **options):
    return process(simulate.random_walks, nobs, n_series=n_series, **options)


def drifting(*drifts, nobs=250, **options):
    trends = np.outer(np.arange(nobs), drifts)
    return lambda rng: walks(nobs, len(drifts), **options)(rng) + trends


def heavy_tails(nobs, n_series, common=0.0):
    def draw(rng):
        shocks = rng.standard_t(3, (nobs, n_series + 1))
        mixed = np.sqrt(common) * shocks[:, :1] + np.sqrt(1 - common) * shocks[:, 1:]
        return mixed.cumsum(axis=0)

    return draw


def leading(lag, weight=0.8, n_series=2, drift=0.0, nobs=250):
    """The last series leads the first."""

    def draw(rng):
        shocks = rng.standard_normal((nobs + lag, n_series))
        steps = shocks[lag:].copy()
        steps[:, 0] = weight * shocks[:-lag, -1] + np.sqrt(1 - weight**2) * steps[:, 0]
        return (steps + drift).cumsum(axis=0)

    return draw


def jumping(draw, size=20, at=0.5, over=1):
    """Every series moves by `size`, in `over` periods from the share `at` of the sample."""

    def shifted(rng):
        data = draw(rng)
        ramp = (np.arange(len(data)) - int(at * len(data)) + 1) / over
        return data + ramp.clip(0, 1)[:, None] * size

    return shifted


def noisy(draw):
    def blurred(rng):
        data = draw(rng)
        return data + rng.standard_normal(data.shape)

    return blurred


def sticky(draw):
    """The first series is brought up to date in half of the periods."""

    def held(rng):
        data = pd.DataFrame(draw(rng))
        stale = np.r_[False, rng.random(len(data) - 1) < 0.5]
        data.iloc[stale, 0] = np.nan
        return data.ffill()

    return held


def two_shifts(nobs, size=5, ar=0.0):
    """Three series with two trends, and the vector y1 + y2 - y3."""
    shifts = np.arange(nobs)[:, None] > [nobs / 3, 2 * nobs / 3]
    errors = process(simulate.cotrend, nobs, strength=0, ar=ar)
    return lambda rng: errors(rng) + size * shifts @ np.array([[1, 0, 1], [0, 1, 1]])


def vecm(nobs, pi, *gammas):
    """Δy = Πy(t-1) + Σ ΓᵢΔy(t-i) + ε."""
    padded = np.array([-np.eye(len(pi)) - pi, *gammas, np.zeros_like(pi)])
    var_coefs, first = np.diff(padded, axis=0), np.zeros((len(gammas) + 1, len(pi)))
    return lambda rng: recurse(var_coefs, first, rng.normal(size=(1, nobs + 100, len(pi))))[
        0, -nobs:
    ]


def slowly_adjusting(nobs):
    """Three drifting series, of which y1 closes a tenth of its gap to y2."""
    pi = np.outer([-0.1, 0, 0], [1, -1, 0])
    gamma = np.array([[0.3, 0.2, 0], [0, 0.3, 0], [0, 0, 0.2]])
    coefs = np.array([np.eye(3) + pi + gamma, -gamma])

    def draw(rng):
        shocks = 0.3 + rng.standard_normal((1, nobs + 50, 3))
        return recurse(coefs, np.zeros((2, 3)), shocks)[0, -nobs:]

    return draw


def late_cycle(nobs):
    """The cycle of y1 reaches y2 a period late: one vector at a delay of 1, with two lags."""
    gammas = [[0.4, 0, 0], [0.8, 0, 0], [0, 0, 0]], np.diag([0.3, 0, 0.3])
    return vecm(nobs, np.outer([0, 0, 0.3], [1, 0, -1]), *gammas)


def weak_cycle(nobs):
    """Two lags, one relation, and two vectors in the weak form."""
    gammas = (np.outer([1, 0.7, 0.5], row) for row in ([0.2, 0.1, 0.1], [-0.1, 0.3, -0.3]))
    return vecm(nobs, np.outer([-0.25, 0.1, 0], [1, -1, 0]), *gammas)


def pass_through(nobs, rng=0):
    """y2 closes 20% of its gap to the walk y1, and 50% after y1 has risen."""

    def feedback(_, history):
        y1, y2, rise, _ = history.T
        return np.outer(0.3 * expit(4 * rise) * (y1 - y2), [0, 1])

    shocks = np.random.default_rng(rng).normal(size=(1, nobs, 2)) * [1, 0.3]
    var_coefs = np.array([[[1, 0], [0.2, 0.8]], np.zeros((2, 2))])
    levels = recurse(var_coefs, np.zeros((2, 2)), shocks, feedback, with_changes=True)[0]
    return pd.DataFrame(levels, columns=["y1", "y2"])


def switching(nobs, slope, location):
    """`simulate.conon`'s relations, with a component whose level and speed switch with y3."""
    pi = np.array([[-0.5, 0, 0.4], [0, -0.5, 0.5], [0, 0, 0]])

    def feedback(_, levels):
        driver = levels[:, 2:]
        switched = expit(slope * (driver - location)) * (0.5 + 0.5 * driver)
        return (0.3 - 0.3 * driver - switched) * [0.4, 0.8, 1]

    def draw(rng):
        shocks = np.random.default_rng(rng).normal(size=(1, nobs + 100, 3)) * [0.5, 0.5, 1]
        levels = recurse((np.eye(3) + pi)[None], np.zeros((1, 3)), shocks, feedback)[0, -nobs:]
        return pd.DataFrame(levels, columns=["y1", "y2", "y3"])

    return draw


def linked(nobs, link=np.positive, ar=0.5, correlation=0.5, drift=0.0, loud=1.0):
    """link(x) + u and a walk x. The shocks of u are correlated with x's, and `loud` in the end."""

    def draw(rng):
        steps, own = rng.standard_normal((2, nobs))
        shocks = correlation * steps + np.sqrt(1 - correlation**2) * own
        shocks[nobs // 2 :] *= loud
        x = (steps + drift).cumsum()
        return np.column_stack([link(x) + lfilter([1], [1, -ar], shocks), x])

    return draw


def kinked(x):
    return np.maximum(x, 0.3 * x)


@cache
def real_panel(name):
    table = pd.read_csv(
        Path(__file__).parents[1] / "data" / f"us_{name}_panel.csv", index_col="date"
    )
    return (np.log(table) if name == "macro" else table).to_numpy()


def placebo(name, n_series=2):
    """Different real series, half from one window and half from another that it does not touch."""

    def draw(rng):
        panel = real_panel(name)
        first, second = np.sort(rng.integers(0, len(panel) - 2 * WINDOW + 1, 2))
        starts = rng.permutation([first, second + WINDOW])
        halves = np.array_split(rng.permutation(panel.shape[1])[:n_series], 2)
        parts = zip(starts, halves, strict=True)
        return np.hstack([panel[start : start + WINDOW, half] for start, half in parts])

    return draw


def real_shocks(name, n_series, root):
    """An AR(1) of real series' changes, with a random sign on each date to make the null true."""

    def draw(rng):
        panel = real_panel(name)
        start, columns = rng.integers(len(panel) - WINDOW), rng.permutation(panel.shape[1])
        changes = np.diff(panel[start : start + WINDOW + 1, columns[:n_series]], axis=0)
        shocks = (changes - changes.mean(axis=0)) * rng.choice([-1, 1], (WINDOW, 1))
        return lfilter([1], [1, -root], shocks, axis=0)

    return draw


def normal_shocks(rng, n_series):
    return rng.standard_normal((WINDOW, n_series))


def tripled_shocks(rng, n_series):
    """Normal shocks that are three times as large in the last 30% of the sample."""
    return normal_shocks(rng, n_series) * np.where(np.arange(WINDOW) < 0.7 * WINDOW, 1, 3)[:, None]


def real_residuals(name):
    """The whitened residuals of a VECM in a window of real series, with a random sign each date."""

    def draw(rng, n_series):
        panel = real_panel(name)
        start, columns = rng.integers(len(panel) - WINDOW - 1), rng.permutation(panel.shape[1])
        levels = panel[start : start + WINDOW + 2, columns[:n_series]]
        changes = np.diff(levels, axis=0)
        design = np.column_stack([np.ones(WINDOW), levels[1:-1], changes[:-1], changes[1:]])
        whitened = np.linalg.qr(design)[0][:, -n_series:] * np.sqrt(WINDOW)
        return whitened * rng.choice([-1, 1], (WINDOW, 1))

    return draw


def planted(name):
    """A noisy cubic function of a real series, and that series."""

    def draw(rng):
        panel = real_panel(name)
        start, column = rng.integers(len(panel) - WINDOW + 1), rng.integers(panel.shape[1])
        x = panel[start : start + WINDOW, column]
        x = (x - x.mean()) / x.std()
        noise = lfilter([np.sqrt(0.75)], [1, -0.5], rng.standard_normal(WINDOW))
        return np.column_stack([x + x**3 / 3 + 1.5 * np.diff(x).std() * noise, x])

    return draw
