"""The process that the bootstrap draws from."""

from smconon.cycles.estimation import CycleSystem, Fit
from smconon.numerics.linalg import Array


def null_coefs(system: CycleSystem, factor: Array, fit: Fit, case: str) -> Array:
    return system.coefs(factor, fit)[0]
