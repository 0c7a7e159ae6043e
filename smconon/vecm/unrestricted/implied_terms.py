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
    """The deterministic case that the regressors amount to, which decides the trace test's table.

    A full set of dummies in `exog` is a constant, and a column of years is a trend.

    Attributes
    ----------
    case : str
        The value of `deterministic` that means the same.
    positions : dict
        The column of "const" and of "trend" among the linear regressors times `basis`.
    basis : ndarray, (linear regressors, linear regressors)
        A change of basis that puts each implied term in place of the first column it is made of.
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
        """Look for a constant and then a trend among the regressors that every sample shares."""
        n_outside = design.lags.start
        n_exog = n_outside - len(stated.outside_names)
        names = stated.outside_names + [""] * n_exog + stated.inside_names
        shared = hstack(design.outside, design.inside)
        columns = [*range(n_outside), *range(design.levels.stop, design.long_run.stop)]
        one = np.ones(design.nobs)
        time = np.linspace(-1, 1, design.nobs)
        nothing = np.empty((design.nobs, 0))

        case = ""
        positions: dict[str, int] = {}
        basis = np.eye(len(columns))
        unrestricted = nothing
        # A trend may have any origin, so it need only be matched up to a constant.
        for name, letter, term, up_to in (
            ("const", "c", one, nothing),
            ("trend", "l", time, one[:, None]),
        ):
            weights = _weights(shared @ basis, up_to, term)
            if weights is None:
                continue
            outside_weights = _weights(design.outside, up_to, term)
            if outside_weights is None:
                case += letter + "i"
            else:
                case += letter + "o"
                unrestricted = hstack(unrestricted, design.outside @ outside_weights[:, None])
            if name in names:
                positions[name] = names.index(name)
            else:
                contributing = set(np.flatnonzero(weights).tolist())
                positions[name] = min(contributing - set(positions.values()))
                basis[:, positions[name]] = basis @ weights

        whole_basis = np.eye(design.long_run.stop)
        whole_basis[np.ix_(columns, columns)] = basis
        return cls(
            case=case or "n",
            positions={name: columns[position] for name, position in positions.items()},
            basis=whole_basis,
            other_inside=design.inside.shape[1] > case.count("i"),
            other_trends=_accumulates(unrestricted, design.outside),
        )


def hidden_terms(stated: str, implied: ImpliedTerms) -> list[str]:
    """A sentence for the summary, if the outside series change the deterministic case."""
    if implied.case == stated:
        return []
    return [
        "The outside series hold a constant or a trend, which makes this the model with "
        f"deterministic={implied.case!r}."
    ]


def _weights(columns: Array, beside: Array, term: Array) -> Array | None:
    """The weights of `columns` that, with any of `beside`, make `term`; or None."""
    both = hstack(beside, columns)
    kept = independent_columns(both, _ROUNDING / 100)
    units = unit_columns(both[:, kept])
    weights = np.zeros(both.shape[1])
    solution = np.linalg.lstsq(units, term)[0]
    rounding = _ROUNDING * np.linalg.norm(term)
    if np.linalg.norm(term - units @ solution) > rounding:
        return None
    weights[kept] = solution * (np.abs(solution) > rounding) / np.linalg.norm(both[:, kept], axis=0)
    return weights[beside.shape[1] :]


def _accumulates(unrestricted: Array, outside: Array) -> bool:
    """Whether some combination of `outside`, net of the `unrestricted` terms, sums to a trend."""
    rest = span_of(hstack(unrestricted, outside), _ROUNDING)[:, unrestricted.shape[1] :]
    return bool(
        rest.size and np.linalg.norm(rest.cumsum(axis=0) / len(rest), 2) ** 2 > _ACCUMULATES
    )
