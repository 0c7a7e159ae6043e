"""The subspace of a family on which a moment matrix has the least determinant."""

from typing import Literal

import numpy as np

from smconon.numerics.linalg import Array, complement, hstack, orthonormal, t
from smconon.numerics.subspace_search import Family, search, search_once

#: How widely to search: "thorough" for the data, and "quick" or, from a single start, "once" for
#: replications.
Effort = Literal["thorough", "quick", "once"]


def cheapest_span(
    moments: Array, family: Family, count: int, effort: Effort
) -> tuple[Array, Array, Array]:
    """Minimise log det(V' moments V) over the orthonormal V, (samples, p, count), of a family.

    V lies in the span of a family with more than `count` columns, and contains that of one with
    fewer. Returns the family's parameters φ, V and the minimum. Without parameters this is one
    eigenproblem.
    """

    def loss(basis: Array, samples: Array) -> tuple[Array, Array]:
        vectors = _best_vectors(moments[samples], basis, count)
        product = moments[samples] @ vectors
        inner = t(vectors) @ product
        gradient = 2 * t(np.linalg.solve(inner, t(product))) - 2 * vectors
        return np.linalg.slogdet(inner)[1], gradient @ (t(vectors) @ basis)

    values = np.empty((len(moments), 0))
    if family.free.shape[1]:
        normals = np.linalg.eigh(moments)[1][..., count:]
        if effort == "once":
            values = search_once(loss, family, normals)
        else:
            values, _ = search(loss, family, normals, thorough=effort == "thorough")
    vectors = _best_vectors(moments, orthonormal(family.at(values)), count)
    return values, vectors, np.linalg.slogdet(t(vectors) @ moments @ vectors)[1]


def _best_vectors(moments: Array, basis: Array, count: int) -> Array:
    """The minimising V that lies in the span of a wide basis, or contains that of a narrow one."""
    width = basis.shape[-1]
    if width == count:
        return basis
    inner = t(basis) @ moments @ basis
    if width > count:
        return basis @ np.linalg.eigh(inner)[1][..., :count]
    rest = complement(basis)
    cross = t(basis) @ moments @ rest
    conditional = t(rest) @ moments @ rest - t(cross) @ np.linalg.solve(inner, cross)
    return hstack(basis, rest @ np.linalg.eigh(conditional)[1][..., : count - width])
