"""Recompute the likelihood ratios of tests/long_run_cases.py, with no code of smconon's.

    python tests/references/long_run.py

It prints each statistic, and exits with 1 if one is more than 1e-6 from the table or has other
degrees of freedom. The data, the models and the hypotheses are all stated again here.

With the short run regressed out, a VECM is R0 = R1 β α' + errors, and its likelihood falls with
log|Ω|, where Ω is the errors' covariance. Where α and β only have to lie in given spans, canonical
correlations give the least log|Ω| (Johansen's method). Any other hypothesis makes them affine in
some parameters, which a search finds: it switches between α and β, and then scores on both.
"""

import inspect
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.linalg
from statsmodels.datasets import danish_data, macrodata

TOLERANCE = 1e-6
STARTS, SWITCHES, MAX_STEPS, MAX_HALVINGS = 4, 3, 200, 30
# Scoring has arrived once a full step promises less than this fall in the likelihood ratio.
ARRIVED = 1e-11
# A singular value below this share of the largest belongs to a parameter that is not identified.
NEGLIGIBLE = 1e-10


class Model(NamedTuple):
    """R0 and R1. The rows of β are the series, and then any constant or trend."""

    changes: np.ndarray
    levels: np.ndarray
    rank: int


def vecm(data, rank, lags, deterministic, seasonal=False, conditioning=()):
    """`deterministic` is a constant outside ("co") or inside ("ci"), or "co" and a trend inside."""
    series = data.to_numpy()
    changes = data.diff().to_numpy()
    is_given = data.columns.isin(conditioning)
    dates = np.arange(lags + 1, len(data))
    constant = np.ones(len(dates))
    inside = {"co": [], "ci": [constant], "coli": [dates]}[deterministic]
    outside = [] if deterministic == "ci" else [constant]
    if seasonal:
        outside += [(dates % 4 == quarter) - 1 / 4 for quarter in range(3)]
    lagged_changes = [changes[dates - lag] for lag in range(1, lags + 1)]
    short_run = np.column_stack([*outside, *lagged_changes, changes[dates][:, is_given]])
    modelled = changes[dates][:, ~is_given]
    levels = np.column_stack([series[dates - 1], *inside])
    return Model(residuals(modelled, short_run), residuals(levels, short_run), rank)


class Affine(NamedTuple):
    """The matrices `fixed` + Σ parameter·direction, for `directions` (parameters, rows, rank).

    They have a `span` if they are just the matrices whose columns lie in it.
    """

    fixed: np.ndarray
    directions: np.ndarray
    span: np.ndarray | None = None

    def at(self, parameters):
        return self.fixed + np.tensordot(parameters, self.directions, axes=1)

    def random(self, rng):
        return self.at(rng.normal(size=len(self.directions)))


# Each of the next four states a hypothesis on α or β, as a function of its rows and rank.


def free(rows, rank):
    return within(*np.eye(rows))(rows, rank)


def within(*vectors):
    """Every column is a combination of these vectors."""

    def hypothesis(rows, rank):
        directions = [np.outer(vector, column) for vector in vectors for column in np.eye(rank)]
        return Affine(np.zeros((rows, rank)), np.array(directions), np.transpose(vectors))

    return hypothesis


def zero_rows(*positions):
    """The series at these positions do not adjust: they are weakly exogenous."""

    def hypothesis(rows, rank):
        others = np.delete(np.eye(rows), positions, axis=0)
        return within(*others)(rows, rank)

    return hypothesis


def leading(vectors):
    """The first columns are `vectors(*parameters)`, and any others are free."""
    count = len(inspect.signature(vectors).parameters)

    def hypothesis(rows, rank):
        def matrix(parameters):
            stated = np.transpose(vectors(*parameters))
            return np.pad(stated, [(0, 0), (0, rank - stated.shape[1])])

        origin = np.zeros(count)
        fixed = matrix(origin)
        named = [matrix(unit) - fixed for unit in np.eye(count)]
        free_columns = np.eye(rank)[len(vectors(*origin)) :]
        unnamed = [np.outer(row, column) for column in free_columns for row in np.eye(rows)]
        return Affine(fixed, np.reshape(named + unnamed, (-1, rows, rank)))

    return hypothesis


def residuals(y, x):
    return y - x @ np.linalg.lstsq(x, y)[0]


def reduced_rank(model, alpha_span, beta_span):
    """The least log|Ω| with α and β in these spans, and a basis of the relations that give it."""
    # The combinations of the changes that do not adjust become regressors.
    given = model.changes @ scipy.linalg.null_space(alpha_span.T)
    changes = scipy.linalg.orth(residuals(model.changes @ alpha_span, given))
    levels = scipy.linalg.orth(residuals(model.levels @ beta_span, given))
    axes, correlations, _ = np.linalg.svd(levels.T @ changes)
    fall = np.log(1 - correlations[: model.rank] ** 2).sum()
    return log_det(model.changes) + fall, levels @ axes[:, : model.rank]


def log_det(errors):
    return np.linalg.slogdet(errors.T @ errors / len(errors))[1]


def errors_of(model, alpha, beta):
    return model.changes - model.levels @ beta @ alpha.T


def whitener(errors):
    """The matrix that gives these errors unit covariance."""
    return np.linalg.inv(np.linalg.cholesky(errors.T @ errors / len(errors))).T


def weighted_regression(model, errors, weights, moves):
    """Regress the errors on what each move of βα' fits: the coefficients and fitted squares."""
    target = (errors @ weights).ravel()
    columns = (model.levels @ moves @ weights).reshape(len(moves), len(target)).T
    lengths = np.linalg.norm(columns, axis=0)
    coefficients = np.linalg.lstsq(columns / lengths, target, NEGLIGIBLE)[0] / lengths
    return coefficients, np.sum((columns @ coefficients) ** 2)


def moves_by_alpha(alphas, beta):
    return beta @ alphas.directions.swapaxes(1, 2)


def moves_by_beta(betas, alpha):
    return betas.directions @ alpha.T


def jacobian(alphas, betas, alpha, beta):
    """How βα' moves with each parameter: first α's, and then β's."""
    return np.concatenate([moves_by_alpha(alphas, beta), moves_by_beta(betas, alpha)])


def nearest(model, betas, relations, rng):
    """The β whose relations are nearest to the span of these. A free column is any within it."""
    beta = betas.random(rng)
    outside = residuals(model.levels, relations)
    columns = np.reshape(outside @ betas.directions, (len(betas.directions), -1)).T
    correction = np.linalg.lstsq(columns, np.ravel(outside @ beta), NEGLIGIBLE)[0]
    return beta - np.tensordot(correction, betas.directions, axes=1)


def switched(model, alphas, betas, beta):
    """The parameters after a few rounds of generalised least squares, for α and β in turn."""
    weights = whitener(model.changes)
    for _ in range(SWITCHES):
        errors = errors_of(model, alphas.fixed, beta)
        of_alpha, _ = weighted_regression(model, errors, weights, moves_by_alpha(alphas, beta))
        alpha = alphas.at(of_alpha)
        errors = errors_of(model, alpha, betas.fixed)
        of_beta, _ = weighted_regression(model, errors, weights, moves_by_beta(betas, alpha))
        beta = betas.at(of_beta)
        weights = whitener(errors_of(model, alpha, beta))
    return np.concatenate([of_alpha, of_beta])


def scored(model, alphas, betas, parameters):
    """The log|Ω| to which scoring descends. Switching alone would crawl along ridges."""

    def matrices(parameters):
        of_alpha, of_beta = np.split(parameters, [len(alphas.directions)])
        return alphas.at(of_alpha), betas.at(of_beta)

    def cost(parameters):
        return log_det(errors_of(model, *matrices(parameters)))

    for _ in range(MAX_STEPS):
        alpha, beta = matrices(parameters)
        errors = errors_of(model, alpha, beta)
        moves = jacobian(alphas, betas, alpha, beta)
        step, promised = weighted_regression(model, errors, whitener(errors), moves)
        if promised < ARRIVED:
            break
        current = log_det(errors)
        trials = (parameters + step / 2**halvings for halvings in range(MAX_HALVINGS))
        better = next((trial for trial in trials if cost(trial) < current), None)
        if better is None:
            break
        parameters = better
    return cost(parameters)


def degrees_of_freedom(alphas, betas, rng):
    """The dimensions that βα' loses, from the rank of its Jacobian at a random point.

    A count of the restrictions would include those that only choose a basis.
    """
    (equations, rank), rows = alphas.fixed.shape, len(betas.fixed)
    moves = jacobian(alphas, betas, alphas.random(rng), betas.random(rng))
    kept = np.linalg.matrix_rank(moves.reshape(len(moves), -1))
    return rank * (equations + rows - rank) - kept


def likelihood_ratio(model, on_beta, on_alpha=free):
    """The statistic and its degrees of freedom."""
    rng = np.random.default_rng(0)
    equations, rows = model.changes.shape[1], model.levels.shape[1]
    alphas, betas = on_alpha(equations, model.rank), on_beta(rows, model.rank)
    unrestricted, relations = reduced_rank(model, np.eye(equations), np.eye(rows))
    if alphas.span is not None and betas.span is not None:
        restricted, _ = reduced_rank(model, alphas.span, betas.span)
    else:
        # A search can run off along a ridge, so the free columns start from several places.
        guesses = [nearest(model, betas, relations, rng) for _ in range(STARTS)]
        starts = [switched(model, alphas, betas, beta) for beta in guesses]
        restricted = min(scored(model, alphas, betas, start) for start in starts)
    statistic = len(model.changes) * (restricted - unrestricted)
    return statistic, degrees_of_freedom(alphas, betas, rng)


US = 100 * np.log(macrodata.load().data[["realgdp", "realcons", "realinv"]])
DK = danish_data.load().data[["lrm", "lry", "ibo", "ide"]]

U1 = vecm(US, rank=1, lags=1, deterministic="co")
U2 = vecm(US, rank=2, lags=1, deterministic="co")
U3 = vecm(US, rank=2, lags=3, deterministic="coli")
U4 = vecm(US, rank=1, lags=3, deterministic="coli")
D1 = vecm(DK, rank=1, lags=1, deterministic="ci", seasonal=True)
D2 = vecm(DK, rank=2, lags=1, deterministic="ci", seasonal=True)
D3 = vecm(DK, rank=2, lags=1, deterministic="co")
PD = vecm(DK, rank=1, lags=1, deterministic="ci", seasonal=True, conditioning=["ibo", "ide"])
PU = vecm(US, rank=1, lags=3, deterministic="coli", conditioning=["realcons"])

REALGDP, REALCONS, REALINV = range(3)
LRM, LRY, IBO, IDE = range(4)

# Vectors run over realgdp, realcons, realinv and any trend, whose coefficient is t.
RATIOS = within([-1, 1, 0], [-1, 0, 1])
RATIOS_AND_TREND = within([-1, 1, 0, 0], [-1, 0, 1, 0], [0, 0, 0, 1])
NO_TREND = within([1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0])
INVESTMENT_RATIO = leading(lambda a: [[-a, 1, 0], [-1, 0, 1]])

# Vectors run over lrm, lry, ibo, ide and any constant, whose coefficients are c and d.
CONSTANT = [0, 0, 0, 0, 1]
VELOCITY = within([1, -1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0], CONSTANT)
VELOCITY_AND_SPREAD = within([1, -1, 0, 0, 0], [0, 0, 1, -1, 0], CONSTANT)
NO_IDE = within([1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 1, 0, 0], CONSTANT)
DEMAND = leading(lambda a, c: [[1, -1, a, -a, c]])
BOND_RATE_AND_SPREAD = leading(lambda a, c, d: [[1, -1, a, 0, c], [0, 0, 1, -1, d]])

# The model, and the hypotheses on β and on α.
HYPOTHESES = {
    "A1": (U1, RATIOS),
    "A2": (U2, RATIOS),
    "A3": (U3, RATIOS_AND_TREND),
    "A4": (U3, NO_TREND),
    "A5": (D1, VELOCITY),
    "A6": (D1, VELOCITY_AND_SPREAD),
    "A7": (D2, VELOCITY),
    "A8": (D1, NO_IDE),
    "B1": (U2, leading(lambda: [[-1, 1, 0]])),
    "B2": (U2, leading(lambda: [[-1, 0, 1]])),
    "B3": (U3, leading(lambda: [[-1, 0, 1, 0]])),
    "B4": (D3, leading(lambda: [[0, 0, 1, -1]])),
    "B5": (D2, leading(lambda: [[0, 0, 1, -1, 0]])),
    "W1": (U1, free, zero_rows(REALCONS)),
    "W2": (U2, free, zero_rows(REALGDP)),
    "W3": (U2, free, zero_rows(REALCONS)),
    "W4": (U2, free, zero_rows(REALINV)),
    "W10": (U3, free, zero_rows(REALCONS)),
    "W11": (U4, free, zero_rows(REALCONS)),
    "W5": (D1, free, zero_rows(IBO, IDE)),
    "W6": (D1, free, zero_rows(LRY, IBO, IDE)),
    "W7": (D2, free, zero_rows(IBO)),
    "W8": (D1, free, within([1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1])),
    "W9": (U2, free, leading(lambda: [[0, 0, 1]])),
    "J9": (U1, RATIOS, zero_rows(REALCONS)),
    "J3": (U2, RATIOS, zero_rows(REALCONS)),
    "J1": (D1, VELOCITY_AND_SPREAD, zero_rows(IBO, IDE)),
    "J2": (D1, DEMAND, zero_rows(LRY, IBO, IDE)),
    "J7": (D2, VELOCITY, zero_rows(IBO)),
    "C1": (D2, leading(lambda c: [[0, 0, 1, -1, c]])),
    "C2": (U3, leading(lambda t: [[-1, 1, 0, t]])),
    "C3": (D2, DEMAND),
    "C4": (D3, leading(lambda a: [[1, -1, a, -a]])),
    "G1": (U2, INVESTMENT_RATIO),
    "G2": (U2, leading(lambda a: [[-a, 1, 0], [-a, 0, 1]])),
    "G4": (D2, BOND_RATE_AND_SPREAD),
    "G5": (D2, leading(lambda a, b, c, d: [[1, -1, a, -a, c], [0, 0, 1, -b, d]])),
    "G6": (D2, leading(lambda a, b, c, d: [[1, -1, a, b, c], [0, 0, 1, -1, d]])),
    "G7": (D1, DEMAND),
    "G8": (U3, leading(lambda t, b: [[-1, 1, 0, t], [-b, 0, 1, 0]])),
    "G9": (D3, leading(lambda a, b: [[1, -1, a, -a], [0, 1, b, 0]])),
    "J4": (U2, INVESTMENT_RATIO, zero_rows(REALCONS)),
    "J5": (D2, BOND_RATE_AND_SPREAD, zero_rows(IBO)),
    "J6": (D2, BOND_RATE_AND_SPREAD, leading(lambda u, v, x, y, z: [[u, v, 0, 0], [x, 0, y, z]])),
    "P1": (PD, VELOCITY_AND_SPREAD),
    "P2": (PD, DEMAND),
    "P3": (PU, RATIOS_AND_TREND),
}


def main(table):
    """Print each case of the table, whose rows end in the statistic and df. Return the status."""
    gaps, differing = [], []
    print(f"{'case':4} {'statistic':>12} {'df':>3} {'gap':>8}")
    for name, (*_, tabled, tabled_df) in table.items():
        statistic, df = likelihood_ratio(*HYPOTHESES[name])
        gap = abs(statistic - tabled)
        gaps.append(gap)
        print(f"{name:4} {statistic:12.8f} {df:3} {gap:8.1e}")
        if not (gap <= TOLERANCE and df == tabled_df):
            differing.append(name)
    print(f"The largest gap among {len(gaps)} cases is {max(gaps):.1e}.")
    if differing:
        print(f"These differ from the table: {', '.join(differing)}.")
    return 1 if differing else 0


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    from long_run_cases import CASES

    sys.exit(main(CASES))
