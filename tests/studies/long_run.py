"""Size of the tests on α and β, of causality and of partial systems, and coverage.

python tests/studies/long_run.py [table ...]

Samples come from models fitted to US and Danish data under the null.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from study import make, percent, repeat, with_error

from smconon import CommonCycleVECM

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from long_run_cases import CASES, MODELS, build

SHOCKS = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "heavy": lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3),
    "jump": lambda rng, shape: (
        rng.standard_normal(shape) * np.where(np.arange(shape[0]) < 0.7 * shape[0], 1, 3)[:, None]
    ),
}


def sample(truth, seed, shocks="normal"):
    process, root = truth._fit.process(), np.linalg.cholesky(truth.sigma_u).T
    draws = SHOCKS[shocks](np.random.default_rng(seed), process.resid.shape) @ root
    return MODELS["D1" if truth.neqs == 4 else "U1"][0] * 0 + process.paths(draws[None])[0]


def hypothesis(name):
    return dict(zip(("beta", "alpha", "weakly_exogenous"), CASES[name][1:4], strict=True))


def size_long_run():
    def row(name, samples=1000, shocks="normal", count=0, fitted_as=None):
        model = CASES[name][0]
        truth = build(model, **hypothesis(name)).fit(count, method="joint")

        def trial(seed):
            options = MODELS[fitted_as or model][1]
            results = CommonCycleVECM(sample(truth, seed, shocks), **options).fit(count)
            given = hypothesis(name) | ({"weakly_exogenous": None} if fitted_as else {})
            test = results.test_long_run(**given, reps=39, rng=seed)
            return test.pvalue_asymptotic, test.pvalue

        return map(with_error, (repeat(trial, samples) <= 0.05).T)

    yield "null and data", "χ²", "default"
    yield "money demand, 53 rows", *row("A6")
    yield "the same, with t(3) shocks", *row("A6", shocks="heavy")
    yield "the same, with shocks tripled in the last 30%", *row("A6", shocks="jump")
    yield "the same, given the two interest rates", *row("J1", fitted_as="PD")
    yield "two weakly exogenous rates, 53 rows", *row("W5")
    yield "two relations with a free parameter, 53 rows", *row("G4")
    yield "the same, with zeros in single columns of α (300 samples)", *row("J6", 300)
    yield "one great ratio among two relations, 201 rows", *row("B2")
    yield "both great ratios, beside a cofeature vector (500 samples)", *row("A2", 500, count=1)


def size_partial_and_causality():
    def trace(seed, feedback, deterministic):
        shocks = np.random.default_rng(seed).standard_normal((101, 4))
        steps = shocks[1:] + 0.5 * shocks[1:, [3]] + feedback * shocks[:-1, [0]] * [0, 0, 1, 1]
        levels = (steps + 0.3 * (deterministic != "ci")).cumsum(axis=0)
        options = {"conditioning": levels[:, 2:], "deterministic": deterministic, "coint_rank": 0}
        test = CommonCycleVECM(levels[:, :2], **options).fit(0).coint_rank_test(reps=99, rng=seed)
        return test.table.loc[0, ["pvalue_asymptotic", "pvalue"]].tolist()

    def causality(seed, shocks):
        levels = SHOCKS[shocks](np.random.default_rng(seed), (60, 3)).cumsum(axis=0)
        results = CommonCycleVECM(levels, coint_rank=0).fit(0, reps=99, rng=seed)
        test = results.test_granger_causality("y1")
        return test.pvalue_asymptotic, test.pvalue

    yield "test and data", "asymptotic", "default"
    for label, trial in {
        "trace: two walks given two others, 100 rows": partial(
            trace, feedback=0, deterministic="ci"
        ),
        "the same, where those follow the first": partial(trace, feedback=0.8, deterministic="ci"),
        'the same, with drift and "co"': partial(trace, feedback=0.8, deterministic="co"),
        "causality: three walks, 60 rows": partial(causality, shocks="normal"),
        "the same, with shocks tripled in the last 30%": partial(causality, shocks="jump"),
    }.items():
        columns = repeat(trial, 1000).T
        yield label, *("" if np.isnan(p).all() else with_error(p <= 0.05) for p in columns)


def coverage_long_run():
    def row(model, beta):
        truth = build(model, beta=beta).fit(0)

        def trial(seed):
            data = sample(truth, seed)
            results = CommonCycleVECM(data, beta=beta, **MODELS[model][1]).fit(
                0, reps=199, rng=seed
            )
            default = results.profile_conf_int()
            tables = results.conf_int(), results.profile_conf_int(inference="asymptotic"), default
            value = truth.params["a"]
            covered = [x.loc["a"].iloc[0] <= value <= x.loc["a"].iloc[1] for x in tables]
            in_gap = any(low < value < high for low, high in default.attrs["rejected"]["a"])
            return [*covered, covered[-1] and not in_gap, "a" in results._unbounded()]

        return map(percent, repeat(trial, 1000).T)

    yield (
        "parameter",
        "conf_int",
        "profile, asymptotic",
        "profile, default",
        "the same, less its rejected stretches",
        "summaries that say unbounded",
    )
    yield "the interest elasticity of Danish money, 53 rows", *row("D1", CASES["G7"][1])
    yield "US consumption on output, beside a barely stationary ratio", *row("U2", CASES["G1"][1])


def coverage_shocks():
    def row(model, identification):
        truth = build(model).fit(0)
        expected = truth.irf(20, identification=identification).orth_irfs

        def trial(seed):
            data = sample(truth, seed)
            results = CommonCycleVECM(data, **MODELS[model][1]).fit(0, reps=199, rng=seed)
            if results._fit.instability:
                return np.full((4, truth.neqs**2), np.nan)
            lower, upper = results.irf(20, identification=identification).conf_int(orth=True)
            return ((lower <= expected) & (expected <= upper))[[0, 1, 4, 20]].reshape(4, -1)

        covered = 100 * np.nanmean(repeat(trial, 500), axis=0)
        return (f"{step.mean():.1f} ({step.min():.1f})" for step in covered)

    yield "shocks and model", "step 0", "step 1", "step 4", "step 20"
    yield "permanent, US accounts", *row("U1", "permanent")
    yield "the same, with a second relation that is barely stationary", *row("U2", "permanent")
    yield "permanent, Danish money, 53 rows", *row("D1", "permanent")
    yield "generalized, US accounts", *row("U1", "generalized")


if __name__ == "__main__":
    make(size_long_run, size_partial_and_causality, coverage_long_run, coverage_shocks)
