"""The process that the bootstrap draws from."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from smconon.cycles import joint
from smconon.cycles.estimation import CycleSystem
from smconon.hypotheses.restriction import Restriction
from smconon.inference.wild import WildBootstrap

if TYPE_CHECKING:
    from smconon.cycles.model import CommonCycleVECM


def null_process(
    model: CommonCycleVECM,
    system: CycleSystem,
    count: int,
    is_joint: bool,
    restriction: Restriction | None = None,
) -> WildBootstrap:
    """The model estimated under the null, with no more cointegration than the data show.

    A relation that is barely stationary looks firmly so once estimated. Samples that kept it
    would pin β down better than the data do, and the test would reject too often. So where the
    trace test picks a lower rank than the model's, the samples have that rank. They are still
    fitted with the model's own. The test is the asymptotic one even in short samples, since
    the bootstrap's lower ranks cost more power than they gain in size.
    """
    if system.beta_space is None and model._trace_rank is not None:
        system = replace(system, coint_rank=min(system.coint_rank, model._trace_rank))
    factor = model._factor[None]
    fit = joint.estimate(system, factor, count, is_joint, restriction)
    return model._process(system.coefs(factor, fit.beta, fit.tau)[0])
