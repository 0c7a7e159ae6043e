"""Size, power and coverage with and without weights="volatility", in samples of 250 rows.

python tests/studies/weights.py [table ...]
"""

from functools import partial

import numpy as np
from long_run import CASES, MODELS, build, hypothesis, sample
from processes import normal_shocks, real_residuals, tripled_shocks
from study import make, percent, repeat

from smconon import CommonCycleVECM, CoNonLinearVECM
from smconon.conon import hypothesis_tests as conon
from smconon.cycles import hypothesis_tests as cycles
from smconon.numerics.recursion import moving_average, recurse
from smconon.vecm.testing.trace_test import TraceTest
from smconon.vecm.testing.volatility import notes_on_volatility

SAMPLES, REPS = 1000, 99
WEIGHTS = None, "volatility"
SHOCKS = {
    "normal": normal_shocks,
    "tripled in the last 30%": tripled_shocks,
    "real macro": real_residuals("macro"),
    "real rates": real_residuals("rates"),
}


def var_coefs(speed, gamma):
    """y1 closes the share `speed` of its gap to y2."""
    pi = np.outer([-speed, 0, 0], [1, -1, 0])
    return np.array([np.eye(3) + pi + gamma, -gamma])


def levels(shocks, speed=0.0, gamma=0.0, kink=0.0):
    """With a `kink`, y1 closes that much more of a positive gap."""

    def feedback(_, lagged):
        return -kink * np.maximum(lagged[:, :1] - lagged[:, 1:2], 0) * [1, 0, 0]

    coefs = var_coefs(speed, gamma * np.ones((3, 3)))
    return recurse(coefs, np.zeros((2, 3)), shocks[None], feedback if kink else None)[0]


def linearity(shocks, seed, weights, transition="y1 - y2", **process):
    model = CoNonLinearVECM(levels(shocks, **process), transition=transition, weights=weights)
    results = model.fit(0, reps=REPS, rng=seed)
    return conon.sequential_rank_test(results._spec, results._settings).outcome(3).pvalue


def one_cycle(shocks, seed, weights, second=0.0):
    """All the dynamics pass through y1, but for a `second` cycle in y3."""
    gamma = np.array([[0.3, 0.2, 0], [0, 0, 0], [0, 0, second]])
    model = CommonCycleVECM(levels(shocks, 0.2, gamma), coint_rank=1, weights=weights)
    results = model.fit(0, reps=REPS, rng=seed)
    return cycles.sequential_rank_test(results._spec, results._settings, False).outcome(2).pvalue


def trace(shocks, seed, weights, speed=0.0):
    data = levels(shocks, speed)
    model = CommonCycleVECM(data, deterministic="ci", coint_rank=0, weights=weights)
    results = model.fit(0, reps=REPS, rng=seed)
    return TraceTest(results._vecm).outcome(0, results._settings).pvalue


def known_beta(shocks, seed, weights, slope=1.0):
    results = CommonCycleVECM(levels(shocks, 0.2), coint_rank=1, weights=weights).fit(0)
    return results.test_long_run(np.array([1, -slope, 0]), reps=REPS, rng=seed).pvalue


def rejections(tests):
    def trial(seed, test, draw):
        shocks = draw(np.random.default_rng(seed), 3)
        return [test(shocks, seed, weights) <= 0.05 for weights in WEIGHTS]

    yield "test", *SHOCKS
    for label, test in tests.items():
        flags = (repeat(partial(trial, test=test, draw=draw), SAMPLES) for draw in SHOCKS.values())
        yield label, *(" / ".join(map(percent, cell.T)) for cell in flags)


def size_weights():
    def danish(seed, shocks):
        data = sample(truth, seed, shocks)
        fits = (CommonCycleVECM(data, weights=w, **MODELS[model][1]).fit(0) for w in WEIGHTS)
        tests = (fit.test_long_run(**hypothesis("A6"), reps=REPS, rng=seed) for fit in fits)
        return [test.pvalue <= 0.05 for test in tests]

    yield from rejections(
        {
            "linearity of three walks": partial(linearity, transition=None),
            "linearity, with the gap as transition": partial(linearity, speed=0.2),
            "one common cycle": one_cycle,
            "trace test": trace,
            "a known β": known_beta,
        }
    )
    model = CASES["A6"][0]
    truth = build(model, **hypothesis("A6")).fit(0)
    flags = (repeat(partial(danish, shocks=shocks), SAMPLES) for shocks in ("normal", "jump"))
    yield "money demand, 53 rows", *(" / ".join(map(percent, x.T)) for x in flags), "", ""


def power_weights():
    yield from rejections(
        {
            "linearity, against a kink": partial(linearity, speed=0.2, kink=0.35),
            "one common cycle, against two": partial(one_cycle, second=0.16),
            "trace test": partial(trace, speed=0.12),
            "a known β": partial(known_beta, slope=1.1),
        }
    )


def coverage_weights():
    gamma = np.array([[0.3, 0.2, 0], [0, 0, 0], [0, 0, 0.2]])
    truth = {"alpha.y1.ec1": -0.2, "gamma.y1.L1_y1": 0.3, "beta.y2.ec1": -1.0}
    responses = moving_average(var_coefs(0.2, gamma), 8)[1:]

    def trial(seed, draw, weights):
        data = levels(draw(np.random.default_rng(seed), 3), 0.2, gamma)
        results = CommonCycleVECM(data, coint_rank=1, weights=weights).fit(0, reps=199, rng=seed)
        flags = []
        for intervals in (results.conf_int(), results.bootstrap_conf_int()):
            ends = intervals.loc[list(truth)].to_numpy()
            values = np.array(list(truth.values()))
            flags.append(np.mean((ends[:, 0] <= values) & (values <= ends[:, 1])))
        lower, upper = results.irf(8).conf_int()
        flags.append(np.mean((lower[1:] <= responses) & (responses <= upper[1:])))
        return [*flags, bool(notes_on_volatility(results._vecm))]

    found = [
        [repeat(partial(trial, draw=draw, weights=weights), 500).T for weights in WEIGHTS]
        for draw in SHOCKS.values()
    ]
    yield "interval", *SHOCKS
    for row, label in enumerate(["conf_int", "bootstrap_conf_int", "bands of responses"]):
        yield label, *(f"{percent(plain[row])} / {percent(other[row])}" for plain, other in found)
    yield "plain summaries that suggest weights", *(percent(plain[-1]) for plain, _ in found)


if __name__ == "__main__":
    make(size_weights, power_weights, coverage_weights)
