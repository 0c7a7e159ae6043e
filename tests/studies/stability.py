"""Size and power of the test of a break, and how often influential dates are cautioned.

python tests/studies/stability.py [table ...]
"""

from functools import partial

import numpy as np
from processes import normal_shocks, real_residuals, tripled_shocks
from study import make, percent, repeat
from weights import WEIGHTS, levels, var_coefs

from smconon import VECM, CommonCycleVECM, CoNonLinearVECM, simulate
from smconon.numerics.recursion import recurse

SAMPLES, REPS = 500, 99
CYCLE = np.array([[0.3, 0.2, 0], [0, 0, 0], [0, 0, 0]])


def with_break(shocks, speed, slope=1.0):
    """y1 closes the share `speed` of its gap to y2, and from the middle on to `slope` times y2."""

    def feedback(row, lagged):
        is_late = row >= len(shocks) // 2
        return is_late * speed * (slope - 1) * lagged[:, 1:2] * np.eye(3)[0]

    return recurse(var_coefs(speed, CYCLE), np.zeros((2, 3)), shocks[None], feedback)[0]


def rejections(samples, cases):
    def trial(seed, draw, **process):
        data = with_break(draw(np.random.default_rng(seed), 3), **process)
        fits = [VECM(data, deterministic="ci", weights=w).fit(reps=REPS, rng=seed) for w in WEIGHTS]
        return [fit.test_stability(kind).pvalue <= 0.05 for kind in ("all", "beta") for fit in fits]

    yield "process", "all coefficients", "β"
    for label, draw, process in cases:
        rates = list(map(percent, repeat(partial(trial, draw=draw, **process), samples).T))
        yield label, " / ".join(rates[:2]), " / ".join(rates[2:])


def size_stability():
    yield from rejections(
        1000,
        [
            ("normal shocks", normal_shocks, {"speed": 0.2}),
            ("slow adjustment", normal_shocks, {"speed": 0.04}),
            ("shocks tripled in the last 30%", tripled_shocks, {"speed": 0.2}),
            ("real macro shocks", real_residuals("macro"), {"speed": 0.2}),
            ("real rate shocks", real_residuals("rates"), {"speed": 0.2}),
        ],
    )


def power_stability():
    process = {"speed": 0.2, "slope": 0.7}
    yield from rejections(
        SAMPLES,
        [
            ("normal shocks", normal_shocks, process),
            ("shocks tripled in the last 30%", tripled_shocks, process),
        ],
    )


def size_stability_other():
    def known_date(data, weights, **options):
        fit = VECM(data, deterministic="ci", weights=weights).fit()
        return fit.test_stability("beta", date=len(data) // 2, **options)

    def short(data, weights, **options):
        fit = VECM(data[:60], deterministic="ci", weights=weights).fit()
        return fit.test_stability(**options)

    def cycle(data, weights, **options):
        return CommonCycleVECM(data, coint_rank=1, weights=weights).fit(2).test_stability(**options)

    def conon(data, weights, **options):
        model = CoNonLinearVECM(data[:, :2], transition="y1 - y2", weights=weights)
        return model.fit(1).test_stability(**options)

    def trial(seed, test, draw, kink):
        data = levels(draw(np.random.default_rng(seed), 3), 0.2, CYCLE, kink)
        return [test(data, w, reps=REPS, rng=seed).pvalue <= 0.05 for w in WEIGHTS]

    yield "test", "normal shocks", "tripled in the last 30%"
    for label, test, kink in [
        ("β at a known date", known_date, 0),
        ("all coefficients, in 60 rows", short, 0),
        ("all coefficients, with a common cycle", cycle, 0),
        ("all coefficients, with a kink in the co-non-linear model", conon, 0.3),
    ]:
        draws = (normal_shocks,) if test is short else (normal_shocks, tripled_shocks)
        flags = (repeat(partial(trial, test=test, draw=x, kink=kink), SAMPLES) for x in draws)
        cells = [" / ".join(map(percent, x.T)) for x in flags]
        yield label, *cells, *[""] * (2 - len(cells))


def kinked(kink, n_series, transition="y1 - y2", draw=normal_shocks):
    def model(rng):
        data = levels(draw(rng, n_series), 0.2, kink=kink)
        return CoNonLinearVECM(data, transition=transition)

    return model


def cyclical(second, draw=normal_shocks):
    gamma = CYCLE + np.diag([0, 0, second])
    return lambda rng: CommonCycleVECM(levels(draw(rng, 3), 0.2, gamma), coint_rank=1)


def switching(nobs, **options):
    return lambda rng: CoNonLinearVECM(simulate.conon(nobs, rng=rng), **options)


INFLUENCE_CASES = {
    "a weak kink": kinked(0.35, 2),
    "a strong kink": kinked(0.8, 3),
    "a strong kink, with no known transition": kinked(0.8, 3, None),
    "a logistic switch, 100 rows": switching(100, transition="y3"),
    "a logistic switch, 1,000 rows": switching(1000, transition="y3"),
    "a logistic switch, with no known transition": switching(200),
    "a weak second cycle": cyclical(0.2),
    "a strong second cycle": cyclical(0.7),
    "a strong kink, on real rate shocks": kinked(0.8, 3, draw=real_residuals("rates")),
}


def influence_caution():
    def trial(seed, model):
        test = model(np.random.default_rng(seed)).fit(0, reps=REPS, rng=seed).rank_test()
        is_rejected = test.n_vectors < test.table.index[-1]
        return is_rejected, "get_influence" in str(test.summary())

    yield "process", "rejected", "cautioned, of those"
    for label, model in INFLUENCE_CASES.items():
        rejected, cautioned = repeat(partial(trial, model=model), SAMPLES).T
        yield label, percent(rejected), percent(cautioned[rejected == 1])


if __name__ == "__main__":
    make(size_stability, power_stability, size_stability_other, influence_caution)
