"""The free parameters of a restricted system, and their covariance."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from smconon.base.specification import Estimate
from smconon.hypotheses.hypothesis import Hypothesis, plain_names
from smconon.hypotheses.restriction import allowed_moves
from smconon.numerics.linalg import Array, divide_upper, other_rows, triangular

MAX_PARAMETERS = 3000
_COMPLEX_STEP = 2.0**-200
# A move so much smaller than the largest is rounding error.
_NO_MOVE = 1e-10


@dataclass(frozen=True)
class Block:
    """One matrix of parameters.

    Attributes
    ----------
    free : ndarray of bool
        The entries that are parameters. The others are fixed, or follow from these.
    leading : list of str
        Parameters of a hypothesis that move this matrix. They come before the entries.
    moves : ndarray, (parameters, rows, columns), optional
        The change for a unit of each parameter, where that is more than its own entry.
    moves_elsewhere : dict
        How its first parameters move other blocks.
    """

    value: Array
    rows: list[str]
    columns: list[str]
    free: Array
    leading: list[str] = field(default_factory=list)
    moves: Array | None = None
    moves_elsewhere: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def with_free_rows(
        cls, value: Array, rows: list[str], columns: list[str], fixed: list[int] | None = None
    ) -> "Block":
        """A block in which every entry is a parameter, except in the rows `fixed`."""
        free = np.ones(value.shape, bool)
        free[fixed or []] = False
        return cls(value, rows, columns, free)

    @property
    def size(self) -> int:
        return len(self.leading) + int(self.free.sum())

    def names(self, prefix: str) -> list[str]:
        rows = plain_names(self.rows)
        columns = plain_names(self.columns)
        return self.leading + [
            f"{prefix}.{rows[i]}.{columns[j]}" for i, j in np.argwhere(self.free)
        ]

    def unit_changes(self) -> Array:
        """The matrix's derivative, (size, rows, columns), by each of its parameters."""
        if self.moves is not None:
            return self.moves
        changes = np.zeros((self.size, *self.free.shape))
        changes[(np.arange(self.size), *np.nonzero(self.free))] = 1
        return changes

    def moved_by(self, names: Collection[str]) -> Array:
        """Which entries depend on any of these parameters of a hypothesis."""
        sizes = np.abs(self.unit_changes()[: len(self.leading)])
        is_moved = sizes > _NO_MOVE * sizes.max(axis=(1, 2), keepdims=True, initial=0)
        return is_moved[np.isin(self.leading, list(names))].any(axis=0)


def vectors_block(vectors: Array, rows: list[str], estimate: Estimate, scales: Array) -> Block:
    """Normalised vectors as parameters: those of the hypothesis, and the entries it leaves."""
    if estimate.restriction is None or estimate.values is None:
        return Block.with_free_rows(vectors, rows, estimate.names, estimate.rows)
    hypothesis = estimate.restriction.hypothesis
    p, r = vectors.shape
    named = [rows.index(name) for name in hypothesis.rows]
    # Standardised units keep the decisions on rank free of the series' own.
    units = scales[:, None] / scales[estimate.rows]
    space = vectors * units
    weight = scales[named, None]
    scaled = Hypothesis(
        hypothesis.rows,
        hypothesis.fixed * weight,
        hypothesis.free * weight,
        hypothesis.parameters,
    )
    by_parameter, left_open = allowed_moves(scaled, scaled.at(estimate.values), space[named])
    unnamed = np.eye(p * r).reshape(p, r, p, r)[other_rows(p, named)].reshape(-1, p, r)
    moves: Array = np.zeros((len(by_parameter) + len(left_open), p, r))
    moves[:, named] = np.concatenate([by_parameter, left_open])
    moves = np.concatenate([moves, unnamed])
    # The normalisation holds its rows fixed, so any move within the span is taken out.
    moves = (moves - space @ moves[:, estimate.rows]).reshape(-1, p * r)

    n_open = r * (p - r) - estimate.restriction.df - len(by_parameter)
    block = Block(vectors, rows, estimate.names, np.empty(0), hypothesis.parameters)
    return with_moves(block, moves, units, n_open)


def with_moves(block: Block, moves: Array, units: Array, n_open: int | None = None) -> Block:
    """The block, parametrised so that it can change only in the directions `moves`.

    `moves`, (any, entries), are derivatives of the matrix times `units`. There is one for each
    leading parameter, and the rest span what is left open. Of those, `n_open` are independent, by
    default their numerical rank, and so many entries of the matrix become parameters.
    """
    p, r = block.value.shape
    k = len(block.leading)
    if n_open is None:
        n_open = int((np.linalg.svd(moves[k:], compute_uv=False) > 1e-8).sum())
    basis = np.linalg.svd(moves[k:], full_matrices=False)[2][:n_open]
    entries = np.sort(qr(basis, pivoting=True)[2][:n_open]) if n_open else np.empty(0, int)
    # Each chosen entry becomes a parameter, which no other parameter moves.
    basis = np.linalg.solve(basis[:, entries], basis)
    moves = np.concatenate(
        [moves[:k] - moves[:k, entries] @ basis, basis * units.flat[entries][:, None]]
    )
    moves[np.abs(moves) < 1e-11 * np.abs(moves).max(axis=1, keepdims=True, initial=0)] = 0
    free = np.isin(np.arange(p * r), entries).reshape(p, r)
    return replace(block, free=free, moves=moves.reshape(-1, p, r) / units)


@dataclass(frozen=True)
class Parameters:
    """Blocks of parameters, and the matrices that follow from them.

    Attributes
    ----------
    implied : callable
        Maps the blocks' values, with any leading axes, to every matrix that is reported.
        It must be analytic. Its entry "coefs" holds the regression coefficients.
    regressor_factor, residual_factor : ndarray
        Triangular factors of the regressors' moments and of the errors' covariance.
    first_step : Parameters, optional
        The wider model that the last block was estimated in, before the others.
    """

    blocks: dict[str, Block]
    implied: Callable[[dict[str, Array]], dict[str, Array]]
    regressor_factor: Array
    residual_factor: Array
    first_step: "Parameters | None" = None

    @property
    def size(self) -> int:
        return sum(block.size for block in self.blocks.values())

    @property
    def names(self) -> list[str]:
        return [name for prefix, block in self.blocks.items() for name in block.names(prefix)]

    @property
    def leading(self) -> list[str]:
        return [name for block in self.blocks.values() for name in block.leading]

    @cached_property
    def matrices(self) -> dict[str, Array]:
        return self.implied({name: block.value for name, block in self.blocks.items()})

    def entries(self, matrices: dict[str, Array], named: Mapping[str, Array]) -> Array:
        """The parameters, (..., size), from those that have names and from the matrices."""
        parts = []
        for name, block in self.blocks.items():
            parts += [np.asarray(named[x])[..., None] for x in block.leading]
            parts.append(matrices[name][..., block.free])
        return np.concatenate(parts, axis=-1)

    def slopes(self) -> dict[str, Array]:
        """Each matrix's derivative, (size, ...), by each parameter."""
        if self.size > MAX_PARAMETERS:
            raise ValueError(
                f"The model has {self.size:,} parameters, and standard errors are limited to "
                f"{MAX_PARAMETERS:,} for the memory they need. Use fewer series, lags or terms."
            )
        # An imaginary step gives exact derivatives, with no difference of large numbers.
        stepped = {
            name: np.tile(block.value.astype(complex), (self.size, 1, 1))
            for name, block in self.blocks.items()
        }
        start = 0
        for name, block in self.blocks.items():
            for target, moves in {name: block.unit_changes(), **block.moves_elsewhere}.items():
                stepped[target][start : start + len(moves)] += 1j * _COMPLEX_STEP * moves
            start += block.size
        slopes = {
            name: matrix.imag / _COMPLEX_STEP for name, matrix in self.implied(stepped).items()
        }
        positions = list(map(self.names.index, self.leading))
        return slopes | {"leading": np.eye(self.size)[:, positions]}

    def information_factor(self, slopes: dict[str, Array]) -> Array:
        """The triangular factor of the inverse of the estimates' covariance."""
        scores = divide_upper(self.regressor_factor @ slopes["coefs"], self.residual_factor)
        information = triangular(scores.reshape(self.size, -1).T)
        last = list(self.blocks.values())[-1].size
        if self.first_step is not None and last:
            # The last rows give that block's error, and the others how it is passed on.
            wider = self.first_step.information_factor(self.first_step.slopes())
            information[-last:, -last:] = wider[-last:, -last:]
        return information

    @cached_property
    def _loadings(self) -> dict[str, Array]:
        """Each matrix's response, (size, ...), to independent estimation errors of size one."""
        slopes = self.slopes()
        if not self.size:
            return slopes
        information = self.information_factor(slopes)
        return {
            name: divide_upper(slope.reshape(self.size, -1).T, information).T.reshape(slope.shape)
            for name, slope in slopes.items()
            if name != "coefs"
        }

    def stderr(self, name: str) -> Array:
        """The standard error of each entry of the matrix `name`, by the delta method."""
        return np.linalg.norm(self._loadings[name], axis=0)

    def cov(self) -> Array:
        """The inverse of the information matrix."""
        named = dict(zip(self.leading, self._loadings["leading"].T, strict=True))
        loadings = self.entries(self._loadings, named)
        return loadings.T @ loadings
