"""Bootstrap refits that adjust as slowly as the truth may.

Least squares overstates how fast a relation returns to its mean. A response that dies out is then
too small by a factor that grows with the step, and so is the spread of the refits around it.
"""

import numpy as np

from smconon.numerics.linalg import Array, t
from smconon.vecm.fits.linear import AnyLinearVecm

# Refits overstate a speed by some factor. Dividing by it once centres them on the estimate, and
# twice on the truth (Kilian 1998). But the factor is itself too small, since it is measured at too
# high a speed. docs/size.rst has the coverage that this power gives.
_POWER = 4


def slowed(fit: AnyLinearVecm, refits: Array) -> Array:
    """The refits' coefficients, (replications, regressors, n), with the bias in each speed undone.

    The speeds are the eigenvalues of β'α, matched across the refits by their order of size.
    """
    levels = fit.vecm.design.levels
    scales = fit.vecm.data.scales
    rank = fit.spec.coint_rank
    units = scales[:, None] / scales
    stack = np.concatenate([fit.coefs[None, levels], refits[:, levels]]) * units
    left, singular, right = np.linalg.svd(stack)
    beta = left[..., :rank] * singular[:, None, :rank]
    alpha = t(right)[..., :rank]
    speeds, modes = np.linalg.eig(t(alpha) @ beta)
    sizes = np.sort(np.abs(speeds), axis=-1)
    shrinkage = np.minimum(sizes[0] / sizes[1:].mean(axis=0), 1) ** _POWER
    by_mode = shrinkage[np.abs(speeds).argsort(axis=-1).argsort(axis=-1)]
    slowing = (modes * by_mode[:, None]) @ np.linalg.pinv(modes)
    result = refits.copy()
    result[:, levels] = (beta @ slowing.real @ t(alpha))[1:] / units
    return result
