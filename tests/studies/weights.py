"""Size, power and coverage with and without weights="volatility", in samples of 250 rows.

python tests/studies/weights.py [table ...]
"""

from functools import partial
from unittest.mock import patch

import numpy as np
from long_run import CASES, MODELS, build, hypothesis, sample
from processes import normal_shocks, real_residuals, tripled_shocks
from study import make, percent, repeat

from smconon import CommonCycleVECM, CoNonLinearVECM
from smconon.conon import hypothesis_tests as conon
from smconon.cycles import hypothesis_tests as cycles
from smconon.numerics import volatility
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
    pi = np.zeros_like(gamma)
    pi[0, :2] = -speed, speed
    return np.array([np.eye(len(pi)) + pi + gamma, -gamma])


def levels(shocks, speed=0.0, gamma=0.0, kink=0.0):
    """With a `kink`, y1 closes that much more of a positive gap."""
    n = shocks.shape[1]

    def feedback(_, lagged):
        return -kink * np.maximum(lagged[:, :1] - lagged[:, 1:2], 0) * np.eye(n)[0]

    coefs = var_coefs(speed, gamma * np.ones((n, n)))
    return recurse(coefs, np.zeros((2, n)), shocks[None], feedback if kink else None)[0]


def linearity(shocks, seed, weights, transition="y1 - y2", **process):
    model = CoNonLinearVECM(levels(shocks, **process), transition=transition, weights=weights)
    results = model.fit(0, reps=REPS, rng=seed)
    return conon.sequential_rank_test(results._spec, results._settings).outcome(model.neqs)


def one_cycle(shocks, seed, weights, second=0.0):
    """All the dynamics pass through y1, but for a `second` cycle in the last series."""
    n = shocks.shape[1]
    gamma = np.zeros((n, n))
    gamma[0, :2] = 0.3, 0.2
    gamma[-1, -1] = second
    model = CommonCycleVECM(levels(shocks, 0.2, gamma), coint_rank=1, weights=weights)
    results = model.fit(0, reps=REPS, rng=seed)
    sequence = cycles.sequential_rank_test(results._spec, results._settings, is_joint=False)
    return sequence.outcome(n - 1)


def trace(shocks, seed, weights, speed=0.0):
    data = levels(shocks, speed)
    model = CommonCycleVECM(data, deterministic="ci", coint_rank=0, weights=weights)
    results = model.fit(0, reps=REPS, rng=seed)
    return TraceTest(results._vecm).outcome(0, results._settings)


def known_beta(shocks, seed, weights, slope=1.0):
    results = CommonCycleVECM(levels(shocks, 0.2), coint_rank=1, weights=weights).fit(0)
    return results.test_long_run(np.array([1, -slope, 0]), reps=REPS, rng=seed)


def rejections(tests):
    def trial(seed, test, n_series, draw):
        shocks = draw(np.random.default_rng(seed), n_series)
        return [test(shocks, seed, weights).pvalue <= 0.05 for weights in WEIGHTS]

    yield "test", "series", *SHOCKS
    for label, n_series, test in tests:
        trials = (partial(trial, test=test, n_series=n_series, draw=x) for x in SHOCKS.values())
        yield label, n_series, *(" / ".join(map(percent, repeat(x, SAMPLES).T)) for x in trials)


def size_weights():
    def danish(seed, shocks):
        data = sample(truth, seed, shocks)
        fits = (CommonCycleVECM(data, weights=w, **MODELS[model][1]).fit(0) for w in WEIGHTS)
        tests = (fit.test_long_run(**hypothesis("A6"), reps=REPS, rng=seed) for fit in fits)
        return [test.pvalue <= 0.05 for test in tests]

    yield from rejections(
        [
            ("linearity of walks", 3, partial(linearity, transition=None)),
            *(
                ("linearity, with a gap as transition", n, partial(linearity, speed=0.2))
                for n in (2, 3)
            ),
            *(("one common cycle", n, one_cycle) for n in (2, 3)),
            ("trace test", 3, trace),
            ("a known β", 3, known_beta),
        ]
    )
    model = CASES["A6"][0]
    truth = build(model, **hypothesis("A6")).fit(0)
    flags = (repeat(partial(danish, shocks=shocks), SAMPLES) for shocks in ("normal", "jump"))
    yield "money demand, 53 rows", 4, *(" / ".join(map(percent, x.T)) for x in flags), "", ""


RANK_TESTS = [
    ("linearity, against a kink", 2, partial(linearity, speed=0.2, kink=0.3)),
    ("linearity, against a kink", 3, partial(linearity, speed=0.2, kink=0.35)),
    ("one common cycle, against two", 2, partial(one_cycle, second=0.13)),
    ("one common cycle, against two", 3, partial(one_cycle, second=0.16)),
]


def power_weights():
    yield from rejections(
        [
            *RANK_TESTS,
            ("trace test", 3, partial(trace, speed=0.12)),
            ("a known β", 3, partial(known_beta, slope=1.1)),
        ]
    )


def power_pooled():
    def trial(seed, test, n_series):
        shocks = SHOCKS["real rates"](np.random.default_rng(seed), n_series)
        outcomes = (test(shocks, seed, weights) for weights in WEIGHTS)
        return [(outcome.statistic, outcome.draws[0]) for outcome in outcomes]

    yield "test", "series", "real rates"
    for label, n_series, test in RANK_TESTS:
        statistics, draws = repeat(partial(trial, test=test, n_series=n_series), SAMPLES).T
        flags = statistics > np.quantile(draws, 0.95, axis=1, keepdims=True)
        yield label, n_series, " / ".join(map(percent, flags))


def power_windows():
    reaches = 15, 3, 1

    def rejects(test, shocks, seed, reach):
        local_mean = volatility.local_mean
        with patch.object(volatility, "local_mean", lambda values, _: local_mean(values, reach)):
            return test(shocks, seed, "volatility").pvalue <= 0.05

    def trial(seed, test, n_series, draw):
        shocks = draw(np.random.default_rng(seed), n_series)
        plain = test(shocks, seed, None).pvalue <= 0.05
        return [plain, *(rejects(test, shocks, seed, reach) for reach in reaches)]

    yield "test", "series", "shocks", "plain", *(f"±{reach}" for reach in reaches)
    for name in ("real rates", "normal"):
        for label, n_series, test in RANK_TESTS:
            flags = repeat(partial(trial, test=test, n_series=n_series, draw=SHOCKS[name]), SAMPLES)
            yield label, n_series, name, *map(percent, flags.T)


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
    make(size_weights, power_weights, power_pooled, power_windows, coverage_weights)
