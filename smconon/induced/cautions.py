"""Where ranks cannot tell a link from chance, in words for the summary and the screen."""

import numpy as np
import pandas as pd

from smconon.induced.nulls import moves
from smconon.induced.nulls.default import MIN_LEVELS, MIN_MOVES
from smconon.inference.notes import Caution
from smconon.inputs.dates.timeline import place
from smconon.numerics.linalg import Array

ONE_WAY = Caution(
    "the series move one way in nearly every period, so their ranks cannot tell a link "
    "from unrelated trends. Detrend them, or test their growth rates."
)
NEAR_DUPLICATES = Caution(
    "the series move alike in nearly every period, so their ranks can hardly tell a link "
    "from walks that part slowly. Test their difference for a unit root."
)


def sticky(name: str) -> str:
    return Caution(
        f"{name} is sticky, unchanged in a third of its periods or more. That hides how "
        "it moves with other series, and the p-value is rough. Try a lower frequency."
    )


def is_sticky(moved: Array, steps: Array | int) -> Array:
    return 3 * moved <= 2 * steps


def is_one_way(mean_signs: Array) -> Array:
    """For series down the first axis."""
    return (np.abs(mean_signs) >= 0.9).sum(axis=0) > 1


def are_near_duplicates(agreement: Array, both_moved: Array) -> Array:
    """From the sum of the products of two series' signs, and the number that are not zero."""
    return (both_moved - np.abs(agreement)) / 2 < np.minimum(20, 0.03 * both_moved)


def cautions(ranks: Array, names: list[str], index: pd.Index, drift: bool) -> list[str]:
    """For centred ranks (n, nobs), under a null that allows for drift or does not."""
    signs = np.sign(np.diff(ranks, axis=1))
    sentences: list[str] = []
    moved = np.count_nonzero(signs, axis=1)
    for name, series, count in zip(names, ranks, moved, strict=True):
        if count < MIN_MOVES or len(np.unique(series)) < MIN_LEVELS:
            sentences.append(
                Caution(
                    f"{name} has too few changes or distinct values to be like a random "
                    "walk, and the p-value may be too small."
                )
            )
        elif is_sticky(count, signs.shape[1]):
            sentences.append(sticky(name))

    products = signs[0] * signs[1:]
    if not drift and (drifting := _drifting(signs)).sum() > 1:
        which = ", ".join(np.array(names)[drifting])
        sentences.append(
            Caution(
                f"rises and falls are far from balanced in {which}. Series that drift look "
                "linked under this null. The default allows for drift."
            )
        )
    elif is_one_way(signs.sum(axis=1) / moved):
        sentences.append(ONE_WAY)
    elif (
        are_near_duplicates(products.sum(axis=1), np.count_nonzero(products, axis=1))
        & (np.abs(ranks[0]) != np.abs(ranks[1:])).any(axis=1)
    ).any():
        sentences.append(NEAR_DUPLICATES)
    if (row := moves.plainest_jump(ranks)) is not None:
        sentences.append(
            Caution(
                f"the series jump together at {place(index, row)}, which lines up their "
                "ranks with or without a link. Only the default null allows for that, and roughly. "
                "Test the periods before and after it too."
            )
        )
    return sentences


def _drifting(signs: Array) -> Array:
    centred = signs - signs.mean(axis=1, keepdims=True)
    # Signs come in runs, so their sum varies more than that of independent ones.
    runs = (centred[:, 1:] * centred[:, :-1]).sum(axis=1).clip(min=0)
    return signs.sum(axis=1) ** 2 > 4 * ((centred**2).sum(axis=1) + 4 * runs)
