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
    """Return the caution for a series that often does not change."""
    return Caution(
        f"{name} is sticky, unchanged in a third of its periods or more. That hides how "
        "it moves with other series, and the p-value is rough. Try a lower frequency."
    )


def is_sticky(n_moves: Array, n_periods: Array | int) -> Array:
    """Return whether a series changes in at most two thirds of the periods."""
    return 3 * n_moves <= 2 * n_periods


def is_one_way(mean_signs: Array) -> Array:
    """Return whether two or more series, down the first axis, nearly always move one way."""
    return (np.abs(mean_signs) >= 0.9).sum(axis=0) > 1


def are_near_duplicates(agreement: Array, both_moved: Array) -> Array:
    """Return whether two series' changes nearly always have the same sign, or the opposite.

    `agreement` sums the products of their signs, and `both_moved` counts those that are not zero.
    """
    exceptions = (both_moved - np.abs(agreement)) / 2
    return exceptions < np.minimum(20, 0.03 * both_moved)


def cautions(ranks: Array, names: list[str], index: pd.Index, drift: bool) -> list[str]:
    """Return the cautions for centred ranks (n, nobs), under a null that may allow for drift."""
    signs = np.sign(np.diff(ranks, axis=1))
    sentences: list[str] = []
    n_moves = np.count_nonzero(signs, axis=1)
    for name, series, count in zip(names, ranks, n_moves, strict=True):
        if count < MIN_MOVES or len(np.unique(series)) < MIN_LEVELS:
            sentences.append(
                Caution(
                    f"{name} has too few changes or distinct values to be like a random "
                    "walk, and the p-value may be too small."
                )
            )
        elif is_sticky(count, signs.shape[1]):
            sentences.append(sticky(name))

    drifting = np.array(names)[_is_drifting(signs)]
    if not drift and len(drifting) > 1:
        sentences.append(
            Caution(
                f"rises and falls are far from balanced in {', '.join(drifting)}. Series that "
                "drift look linked under this null. The default allows for drift."
            )
        )
    elif is_one_way(signs.sum(axis=1) / n_moves):
        sentences.append(ONE_WAY)
    elif _first_has_near_duplicate(ranks, signs):
        sentences.append(NEAR_DUPLICATES)

    row = moves.row_of_obvious_jump(ranks)
    if row is not None:
        sentences.append(
            Caution(
                f"the series jump together at {place(index, row)}, which lines up their "
                "ranks with or without a link. Only the default null allows for that, and roughly. "
                "Test the periods before and after it too."
            )
        )
    return sentences


def _first_has_near_duplicate(ranks: Array, signs: Array) -> bool:
    """Return whether another series moves almost as the first does, yet ranks differently."""
    products = signs[0] * signs[1:]
    move_alike = are_near_duplicates(products.sum(axis=1), np.count_nonzero(products, axis=1))
    ranks_differ = (np.abs(ranks[0]) != np.abs(ranks[1:])).any(axis=1)
    return bool((move_alike & ranks_differ).any())


def _is_drifting(signs: Array) -> Array:
    """Return whether each series' rises and falls differ in number by two standard errors."""
    centred = signs - signs.mean(axis=1, keepdims=True)
    # Signs come in runs, so their sum varies more than that of independent ones.
    lag_products = (centred[:, 1:] * centred[:, :-1]).sum(axis=1).clip(min=0)
    variance = (centred**2).sum(axis=1) + 4 * lag_products
    return signs.sum(axis=1) ** 2 > 4 * variance
