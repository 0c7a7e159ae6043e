"""How often nominal 95% intervals hold the truth.

python tests/studies/coverage.py [table ...]
"""

from functools import partial

import numpy as np
import pandas as pd
from study import make, percent, repeat

from smconon import CommonCycleVECM, CoNonLinearVECM, simulate
from smconon.numerics.recursion import moving_average

SAMPLES, REPS = 1000, 199
CONON = {
    "vectors.y3.v1": -0.8,
    "vectors.y3.v2": -1.0,
    "cofeatures.y3.v1": -0.4,
    "cofeatures.y3.v2": -0.8,
    "phi": 0.8,
}
CYCLES = {
    "vectors.y3.v1": -0.5,
    "vectors.y3.v2": 1.0,
    "alpha.y3.ec1": -0.3,
    "gamma.y3.L1_y1": 0.3,
    "gamma.y3.L1_y3": 0.25,
    "beta.y2.ec1": -1.0,
    "beta.y3.ec1": 0.0,
    "det_coef.y3.const": 0.1,
}


def covered(fits, truth):
    """For the normal intervals and then the bootstrap's, whether each holds its true value."""
    truth, flags = pd.Series(truth), []
    for method in ("conf_int", "bootstrap_conf_int"):
        ends = (
            pd.concat([getattr(fit, method)() for fit in fits])
            .groupby(level=0)
            .first()
            .loc[truth.index]
        )
        flags.append((ends.iloc[:, 0] <= truth) & (truth <= ends.iloc[:, 1]))
    return flags


def by_length(trial, truth, lengths):
    results = [repeat(partial(trial, nobs=nobs), SAMPLES) for nobs in lengths]
    yield "parameter", *(f"{nobs} rows" for nobs in lengths)
    for column, name in enumerate(truth):
        yield name, *(" / ".join(map(percent, flags[..., column].T)) for flags in results)


def coverage_conon():
    def trial(seed, nobs):
        results = CoNonLinearVECM(simulate.conon(nobs, rng=seed)).fit(
            2, inference="asymptotic", reps=REPS, rng=seed
        )
        return covered(
            [results, results.test_restriction(["y1 - phi*y3", "y2 - y3"]).restricted], CONON
        )

    yield from by_length(trial, CONON, (80, 300))


def coverage_cycles():
    def trial(seed, nobs):
        model = CommonCycleVECM(simulate.common_cycle(nobs, rng=seed), coint_rank=1)
        return covered([model.fit(2, reps=REPS, rng=seed)], CYCLES)

    yield from by_length(trial, CYCLES, (80, 300))


def coverage_other():
    slopes = np.outer([0.5, -1, 1], [-0.3, 0.3, -0.1, 0.25])
    pi, gamma = np.outer(slopes[:, 0], [1, -1, 0]), slopes[:, 1:]
    true_responses = moving_average(np.array([np.eye(3) + pi + gamma, -gamma]), 8)

    def responses(seed):
        results = CommonCycleVECM(simulate.common_cycle(200, rng=seed), coint_rank=1).fit(
            2, reps=REPS, rng=seed
        )
        lower, upper = results.irf(8).conf_int(orth=True)
        return ((lower <= true_responses) & (true_responses <= upper))[1:].mean()

    def forecasts(seed):
        data = simulate.common_cycle(204, rng=seed)
        ends = (
            CommonCycleVECM(data[:200], coint_rank=1).fit(2).get_forecast(4).conf_int().to_numpy()
        )
        return ((ends[:, :3] <= data[200:]) & (data[200:] <= ends[:, 3:])).to_numpy().mean()

    def transition(seed, nobs):
        model = CoNonLinearVECM(simulate.conon(nobs, rng=seed), transition="y3")
        fit = model.fit(2).fit_transition()
        return np.abs(fit.params - [3, 0]) <= 1.96 * fit.bse

    yield "interval", "coverage"
    yield (
        "orthogonal impulse responses, steps 1 to 8, 200 rows",
        percent(repeat(responses, SAMPLES)),
    )
    yield "forecasts, steps 1 to 4, 200 rows", percent(repeat(forecasts, SAMPLES))
    for nobs in (1000, 10_000):
        slope, location = repeat(partial(transition, nobs=nobs), 300).T
        yield (
            f"slope / location of the logistic transition, {nobs:,} rows",
            f"{percent(slope)} / {percent(location)}",
        )


if __name__ == "__main__":
    make(coverage_conon, coverage_cycles, coverage_other)
