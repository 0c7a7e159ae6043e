"""The wild bootstrap of a series whose errors follow an autoregression.

A caller estimates its own autoregression, and chooses the residuals that drive any burn-in,
because both depend on what its null leaves out of the data.
"""

import numpy as np
import scipy  # It loads scipy.signal, which is slow to import, on first use.

from smconon.inference.noise import Noise
from smconon.numerics.linalg import Array
from smconon.numerics.recursion import recurse


def resample_autoregression(
    coefs: Array,
    shocks: Array,
    noise: Noise,
    *,
    forcing: Array | None = None,
    initial: Array | None = None,
) -> Array:
    """Draw paths of y(t) = Σ A_i y(t-i) + forcing(t) + s(t) shock(t), with random signs s(t).

    Each shock keeps its date, and all series share the sign of a date. That preserves changing
    variances and the correlation between the series.

    Parameters
    ----------
    coefs : ndarray, (p,) or (p, n, n)
        A_1, ..., A_p, of one series or of a VAR.
    shocks : ndarray, (T,) or (T, n)
        The residuals, after any that drive a burn-in.
    noise : Noise
        The random numbers of the replications.
    forcing : ndarray, (T,) or (T, n), optional
        The part of each row that is the same in every replication; by default zero.
    initial : ndarray, (p,) or (p, n), optional
        The values before the first shock, oldest first; by default zero.

    Returns
    -------
    ndarray, (replications, T) or (replications, T, n)
        The paths, without their initial values.
    """
    signs = noise.signs(len(shocks))
    if shocks.ndim == 2:
        signs = signs[..., None]
    impulses = shocks * signs
    if forcing is not None:
        impulses += forcing
    return autoregressive_paths(coefs, impulses, initial)


def autoregressive_paths(coefs: Array, impulses: Array, initial: Array | None = None) -> Array:
    """Return paths of y(t) = Σ A_i y(t-i) + impulse(t), in the shape of the impulses.

    The impulses are (paths, T) or (paths, T, n). The rest is as in `resample_autoregression`.
    """
    if coefs.ndim == 1:
        return _scalar_paths(coefs, impulses, initial)
    order, n, _ = coefs.shape
    if initial is None:
        initial = np.zeros((order, n))
    return recurse(coefs, initial, impulses)[:, order:]


def _scalar_paths(coefs: Array, impulses: Array, initial: Array | None) -> Array:
    """Run one series through SciPy's filter, whose loop over the dates is compiled."""
    lag_polynomial = np.r_[1, -coefs]
    if initial is None:
        return scipy.signal.lfilter([1], lag_polynomial, impulses)
    state = scipy.signal.lfiltic([1], lag_polynomial, initial[::-1])
    states = np.tile(state, (len(impulses), 1))
    paths, _ = scipy.signal.lfilter([1], lag_polynomial, impulses, zi=states)
    return paths
