"""Reading `normalize=`, which serves both the cofeature vectors and β."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from smconon.cycles.fitted import FittedCycles
from smconon.cycles.specification import CycleEstimate, CycleSpecification
from smconon.hypotheses.normalize import named_rows
from smconon.inputs import options
from smconon.inputs.warnings import EstimationWarning, warn


def normalized_estimate(
    spec: CycleSpecification, estimate: CycleEstimate, normalize: Any
) -> CycleEstimate:
    """The estimate, with the series on which its cofeature vectors and its β are normalised."""
    if isinstance(normalize, Iterator):
        normalize = list(normalize)
    for_vectors, for_beta = _split(normalize, spec, estimate.count)
    estimate = estimate.normalized_on(for_vectors, spec)
    if for_beta is None:
        return estimate
    rank = spec.coint_rank
    named = named_rows(for_beta, spec.vecm.level_names, rank)
    fit = FittedCycles(spec, replace(estimate, beta_rows=named))
    if for_vectors is for_beta:
        # One list names the series for both. If it is weak for β, then β keeps its default.
        return estimate if fit.beta_cautions() else fit.estimate
    for caution in fit.beta_cautions():
        warn(caution, EstimationWarning)
    normalized_rows = [row for row in named if (fit.beta[row] == 1).any()]
    if len(normalized_rows) < min(len(named), rank):
        warn(
            f"beta is not normalised on {for_beta!r}: a hypothesis has written its columns, or "
            "those series cannot carry the relations. Leave normalize out.",
            EstimationWarning,
        )
    return fit.estimate


def _split(normalize: Any, spec: CycleSpecification, n_vectors: int) -> tuple[Any, Any]:
    """The part of `normalize` that is meant for the cofeature vectors, and the part for β.

    Plain names serve both, unless there are no vectors or their number fits only β.
    """
    if isinstance(normalize, dict) and {"vectors", "beta"} & set(normalize):
        options.known_keywords(normalize, ["vectors", "beta"])
        return normalize.get("vectors"), normalize.get("beta")
    if normalize is None or not n_vectors:
        return None, normalize
    count = len(named_rows(normalize, spec.vecm.level_names, n_vectors))
    if count != n_vectors and count == spec.coint_rank:
        return None, normalize
    return normalize, normalize
