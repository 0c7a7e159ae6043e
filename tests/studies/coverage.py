"""How often nominal 95% intervals hold the truth.

python tests/studies/coverage.py [table ...]
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from study import make, percent, repeat

from smconon import CommonCycleVECM, CoNonLinearVECM, simulate
from smconon.numerics.recursion import moving_average, recurse

SAMPLES, REPS = 1000, 199
NORMALIZE = {"vectors": ["y1", "y2"], "beta": "y1"}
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
            2, normalize=["y1", "y2"], inference="asymptotic", reps=REPS, rng=seed
        )
        return covered(
            [results, results.test_restriction(["y1 - phi*y3", "y2 - y3"]).restricted], CONON
        )

    yield from by_length(trial, CONON, (80, 300))


def coverage_cycles():
    def trial(seed, nobs):
        model = CommonCycleVECM(simulate.common_cycle(nobs, rng=seed), coint_rank=1)
        return covered([model.fit(2, normalize=NORMALIZE, reps=REPS, rng=seed)], CYCLES)

    yield from by_length(trial, CYCLES, (80, 300))


def coverage_outside():
    def dummy(seed, dates, loud=1):
        data, rows = simulate.common_cycle(200, rng=seed), np.arange(200)
        # Scaling the later changes makes the later shocks louder.
        data = (data.diff().fillna(0).T * np.where(rows < 100, 1, loud)).T.cumsum()
        exog = pd.Series(1.0 * ((rows >= 150) & (rows < 150 + dates)), name="x")
        fit = CommonCycleVECM(data, exog, coint_rank=1).fit(0, reps=REPS, rng=seed)
        return covered([fit], {"det_coef.y1.x": 0})

    def outlier(seed):
        exog = np.random.default_rng([seed, 1]).standard_normal(200) + 40 * (np.arange(200) == 90)
        model = CommonCycleVECM(simulate.common_cycle(200, rng=seed), exog, coint_rank=1)
        return covered([model.fit(0, reps=REPS, rng=seed)], {"det_coef.y1.x1": 0})

    def with_a_mean(seed, count):
        x, gap, trend = np.random.default_rng(seed).standard_normal((3, 1050))
        levels = trend.cumsum()[:, None] + np.outer(
            lfilter([1], [1, -0.7], 2 * (x + 5) + gap), [1, 0]
        )
        model = CommonCycleVECM(levels[50:], x[50:] + 5, deterministic="ci", coint_rank=1)
        return covered([model.fit(count, reps=REPS, rng=seed)], {"beta.const.ec1": 0})

    yield "parameter", "normal / bootstrap"
    for label, trial in {
        "a dummy for one date": partial(dummy, dates=1),
        "a dummy for two dates": partial(dummy, dates=2),
        "a dummy for five dates": partial(dummy, dates=5),
        "a dummy for fifteen dates": partial(dummy, dates=15),
        "a dummy for one date, in a half that is three times as loud": partial(
            dummy, dates=1, loud=3
        ),
        "a regressor with an outlier of 40 deviations": outlier,
        "the constant in the relation, beside exog of mean 5 (1,000 rows)": partial(
            with_a_mean, count=0
        ),
        "the same, with a cofeature vector": partial(with_a_mean, count=1),
    }.items():
        yield label, " / ".join(map(percent, repeat(trial, SAMPLES)[..., 0].T))


def coverage_bands():
    slopes = np.outer([0.5, -1, 1], [-0.3, 0.3, -0.1, 0.25])
    simple = np.outer(slopes[:, 0], [1, -1, 0]), slopes[:, 1:], np.eye(3)
    slow = np.outer([-0.1, 0.1, 0], [1, -1, 0]), 0.5 * np.eye(3), 0.5 + 0.5 * np.eye(3)
    steps = [0, 1, 2, 4, 8]

    def trial(seed, process, nobs, count, dummies=0, df=None):
        pi, gamma, cov = process
        var_coefs, impact = np.array([np.eye(3) + pi + gamma, -gamma]), np.linalg.cholesky(cov)
        rng, shape = np.random.default_rng(seed), (1, nobs + 100, 3)
        shocks = rng.standard_t(df, shape) * np.sqrt(1 - 2 / df) if df else rng.normal(size=shape)
        data = recurse(var_coefs, np.zeros((2, 3)), shocks @ impact.T + 0.1)[0, -nobs:]
        exog = np.eye(nobs)[:, 5::6][:, :dummies] if dummies else None
        results = CommonCycleVECM(data, exog, coint_rank=1).fit(count, reps=REPS, rng=seed)
        responses = moving_average(var_coefs, 8) @ impact
        variance = (responses**2).cumsum(axis=0)
        shares = variance / variance.sum(axis=-1, keepdims=True)
        bands = results.irf(8).conf_int(orth=True), np.swapaxes(results.fevd(9).conf_int(), 1, 2)
        return [
            ((lower <= truth) & (truth <= upper))[steps]
            for (lower, upper), truth in zip(bands, (responses, shares), strict=True)
        ]

    yield "process", "band", *(f"step {step}" for step in steps)
    for label, arguments in {
        "80 rows": (simple, 80, 2),
        "80 rows, no vectors imposed": (simple, 80, 0),
        "200 rows": (simple, 200, 2),
        "80 rows, ten one-date dummies": (simple, 80, 2, 10),
        "80 rows, t(5) shocks": (simple, 80, 2, 0, 5),
        "80 rows, slow and correlated": (slow, 80, 0),
    }.items():
        rates = 100 * repeat(lambda seed, a=arguments: trial(seed, *a), SAMPLES).mean(axis=0)
        for name, cells in zip(("irf", "fevd"), rates, strict=True):
            yield label, name, *(f"{step.mean():.1f} ({step.min():.1f})" for step in cells)


if __name__ == "__main__":
    make(coverage_conon, coverage_cycles, coverage_outside, coverage_bands)
