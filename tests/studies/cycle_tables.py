"""Tables 1 to 3 of Christensen, Hurn and Pagan (2009), and the joint method beside two steps.

python tests/studies/cycle_tables.py [table ...]
"""

from functools import partial
from itertools import product

import numpy as np
from scipy.linalg import subspace_angles
from scipy.stats import chi2
from study import make, percent, repeat, with_error

from smconon import CommonCycleVECM, simulate
from smconon.cycles.hypothesis_tests import sequential_rank_test
from smconon.cycles.statistics import RankStatistic
from smconon.numerics.recursion import recurse

SAMPLES = 2000
CELLS = list(product((50, 100, 200, 1000), (2, 3, 4)))
# For each cell, LR and then Wald: size (Table 1), critical value (Table 2) and power (Table 3).
PRINTED = [
    [(17.6, 35.4, 81.0), (30.4, 42.8, 83.5)],
    [(34.5, 66.2, 58.4), (65.4, 89.1, 64.1)],
    [(60.4, 101.3, 42.3), (92.7, 156.3, 47.5)],
    [(11.2, 32.8, 99.9), (16.1, 35.7, 99.9)],
    [(15.8, 58.6, 98.9), (29.3, 66.6, 99.2)],
    [(23.7, 85.6, 95.4), (48.6, 102.1, 97.0)],
    [(7.9, 30.9, 100), (9.9, 32.1, 100)],
    [(9.9, 54.9, 100), (14.4, 58.3, 100)],
    [(12.0, 78.4, 100), (21.4, 84.8, 100)],
    [(5.5, 29.2, 100), (5.9, 29.4, 100)],
    [(5.9, 52.1, 100), (6.6, 52.6, 100)],
    [(6.0, 73.2, 100), (7.1, 74.2, 100)],
]


# Table 3's design adds a fourth singular value, whose vectors are not unique and not printed. Among
# those that the decomposition offers, this pair was chosen because it comes close to the table.
LEFT_VECTOR = [0.5513, -0.2985, -0.6799, -0.0048, -0.2223, -0.3085]
RIGHT_VECTOR = [-0.027, -0.0474, 0.086, -0.1922, -0.0346, -0.0943, -0.1383, 0.9606, 0.027]


def sample(seed, has_fourth_cycle):
    _, beta, slopes, intercepts, cov = simulate._latin_america(power=False)
    if has_fourth_cycle:
        slopes = slopes - 0.5008 * np.outer(LEFT_VECTOR, RIGHT_VECTOR)
    alpha, gamma = np.hsplit(slopes, [3])
    var_coefs = np.array([np.eye(6) + alpha @ beta.T + gamma, -gamma])
    shocks = np.random.default_rng(seed).multivariate_normal(intercepts, cov, (1, 6004))
    return recurse(var_coefs, np.zeros((2, 6)), shocks)[0, -1004:], beta


def statistics(seed, has_fourth_cycle):
    """For each cell, with β known and then estimated, LR and Wald for three vectors."""
    data, beta = sample(seed, has_fourth_cycle)
    values = []
    for (nobs, order), choice in product(CELLS, ({"beta": beta}, {"coint_rank": 3})):
        # The paper's T counts the rows that are left after lags.
        model = CommonCycleVECM(data[: nobs + order], k_ar_diff=order - 1, **choice)
        for name in ("lr", "wald"):
            statistic = RankStatistic(model._spec.system, name, False, False, 3)
            values.append(statistic.of(model.endog[None], model._spec.vecm.factor[None])[0])
    return np.reshape(values, (len(CELLS), 2, 2))


def cycle_tables():
    null, alternative = (
        repeat(partial(statistics, has_fourth_cycle=x), SAMPLES) for x in (False, True)
    )
    yield "rows", "p", "test", "size", "critical value", "power"
    for (cell, (nobs, order)), (test, name) in product(enumerate(CELLS), enumerate(("LR", "Wald"))):
        draws = null[:, cell, :, test]
        critical = np.quantile(draws, 0.95, axis=0)
        size = 100 * (draws > chi2.isf(0.05, 18 * (order - 1))).mean(axis=0)
        power = 100 * (alternative[:, cell, :, test] > critical).mean(axis=0)
        columns = zip(PRINTED[cell][test], (size, critical, power), strict=True)
        yield (
            nobs,
            order,
            name,
            *(" / ".join(f"{x:.1f}" for x in (printed, *ours)) for printed, ours in columns),
        )


def joint_method():
    def trial(seed, nobs):
        data, outcomes = simulate.common_cycle(nobs, design="latin-america", rng=seed), []
        model = CommonCycleVECM(data, coint_rank=3)
        for method in ("two-step", "joint"):
            fit = model.fit(3, method=method, reps=39, rng=seed)
            outcome = sequential_rank_test(model._spec, fit._settings, method == "joint").outcome(3)
            pairs = (fit.beta, data.attrs["beta"]), (fit.vectors, data.attrs["vectors"])
            angles = [
                np.degrees(subspace_angles(ours, np.transpose(truth))[0]) for ours, truth in pairs
            ]
            outcomes.append(
                [*angles, outcome.pvalue_asymptotic <= 0.05, outcome.pvalue <= 0.05, fit.converged]
            )
        return outcomes

    yield "rows", "method", "error in β", "error in τ", "size, χ²", "size, default", "converged"
    for nobs in (50, 100, 200):
        outcomes = repeat(partial(trial, nobs=nobs), 1000)
        for method, (beta, tau, paper, default, converged) in zip(
            ("two-step", "joint"), outcomes.transpose(1, 2, 0), strict=True
        ):
            errors = (f"{np.median(angles):.1f}°" for angles in (beta, tau))
            yield nobs, method, *errors, with_error(paper), with_error(default), percent(converged)


if __name__ == "__main__":
    make(cycle_tables, joint_method)
