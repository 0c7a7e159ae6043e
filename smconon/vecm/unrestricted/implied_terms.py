"""The constant and trend that a model's regressors span, however the user spelled them."""

from dataclasses import dataclass

import numpy as np

from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, hstack, independent_columns, span_of, unit_columns
from smconon.vecm.unrestricted.deterministic import Deterministic

_ROUNDING = 1e-7
# The mean square of a unit column's partial sums, over nobs. It vanishes for noise, seasonals
# and impulses, and is f(1 - f)/3 for a step that covers the share f of the rows.
_ACCUMULATES = 0.01


@dataclass(frozen=True)
class ImpliedTerms:
    """A full set of dummies in `exog` is a constant, and a column of years is a trend.

    Attributes
    ----------
    case : str
        The value of `deterministic` that means the same.
    positions : dict
        The column of "const" and of "trend" among the linear regressors times `basis`.
    basis : ndarray, (linear regressors, linear regressors)
        It puts each hidden term in place of the first column that helps to hide it.
    other_inside : bool
        Whether the relations hold more than the levels, a constant and a trend.
    other_trends : bool
        Whether other regressors outside the relations add up to trends in the levels, as a
        step does, or a mean that no constant absorbs.
    """

    case: str
    positions: dict[str, int]
    basis: Array
    other_inside: bool
    other_trends: bool

    @classmethod
    def of(cls, design: LagDesign, stated: Deterministic) -> "ImpliedTerms":
        n_exog = design.lags.start - len(stated.outside_names)
        names = stated.outside_names + [""] * n_exog + stated.inside_names
        shared, n_outside = hstack(design.outside, design.inside), design.lags.start
        columns = [*range(n_outside), *range(design.levels.stop, design.long_run.stop)]
        one, time = np.ones(design.nobs), np.linspace(-1, 1, design.nobs)
        basis, found, case = np.eye(len(columns)), {}, ""
        free = np.empty((design.nobs, 0))
        for name, letter, term in (("const", "c", one), ("trend", "l", time)):
            # A trend is one whatever its origin.
            origin = one[:, None][:, : name == "trend"]
            outside = _weights(design.outside, origin, term)
            weights = _weights(shared @ basis, origin, term)
            if weights is None:
                continue
            case += letter + ("i" if outside is None else "o")
            if outside is not None:
                free = hstack(free, design.outside @ outside[:, None])
            if name in names:
                found[name] = names.index(name)
            else:
                found[name] = min(set(np.flatnonzero(weights).tolist()) - set(found.values()))
                basis[:, found[name]] = basis @ weights
        whole = np.eye(design.long_run.stop)
        whole[np.ix_(columns, columns)] = basis
        return cls(
            case or "n",
            {name: columns[position] for name, position in found.items()},
            whole,
            design.inside.shape[1] > case.count("i"),
            _accumulates(free, design.outside),
        )


def hidden_terms(stated: str, spanned: ImpliedTerms) -> list[str]:
    """A sentence for the summary, if the outside series change the deterministic case."""
    if spanned.case == stated:
        return []
    return [
        "The outside series hold a constant or a trend, which makes this the model with "
        f"deterministic={spanned.case!r}."
    ]


def _weights(columns: Array, beside: Array, term: Array) -> Array | None:
    """The weights of `columns` that, with any of `beside`, make `term`; or None."""
    both = hstack(beside, columns)
    kept = independent_columns(both, _ROUNDING / 100)
    units, weights = unit_columns(both[:, kept]), np.zeros(both.shape[1])
    found = np.linalg.lstsq(units, term)[0]
    rounding = _ROUNDING * np.linalg.norm(term)
    if np.linalg.norm(term - units @ found) > rounding:
        return None
    weights[kept] = found * (np.abs(found) > rounding) / np.linalg.norm(both[:, kept], axis=0)
    return weights[beside.shape[1] :]


def _accumulates(free: Array, outside: Array) -> bool:
    rest = span_of(hstack(free, outside), _ROUNDING)[:, free.shape[1] :]
    return bool(
        rest.size and np.linalg.norm(rest.cumsum(axis=0) / len(rest), 2) ** 2 > _ACCUMULATES
    )
