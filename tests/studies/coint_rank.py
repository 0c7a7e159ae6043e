"""Size and power of the tests of the cointegrating rank, at the 5% level.

python tests/studies/coint_rank.py [table ...]
"""

from functools import partial

import numpy as np
from processes import placebo, vecm
from scipy.signal import lfilter
from scipy.special import expit
from study import make, percent, repeat, with_error

from smconon import CommonCycleVECM, CoNonLinearVECM, simulate
from smconon.numerics.recursion import recurse


def walks(n_series, nobs, **options):
    return lambda rng: simulate.random_walks(nobs, n_series, rng=rng, **options).to_numpy()


def louder_at_the_end(rng):
    return (rng.normal(size=(150, 6)) * np.where(np.arange(150) < 105, 1, 3)[:, None]).cumsum(0)


def heavy_tails(rng):
    return rng.standard_t(3, (100, 6)).cumsum(axis=0)


def wandering_growth(rng):
    noise, steps = rng.normal(size=(2, 350, 2))
    return (noise + lfilter([0.15], [1, -0.98], steps, axis=0))[100:].cumsum(axis=0)


def related(n_series, nobs, rank):
    """The first series follow the last ones, and close half of the gap each period."""

    def draw(rng):
        shocks = rng.normal(size=(nobs, n_series))
        levels = shocks.cumsum(axis=0)
        levels[:, :rank] = levels[:, -rank:] + lfilter([1], [1, -0.5], shocks[:, :rank], axis=0)
        return levels

    return draw


def ranks(seed, draw, options):
    model = CommonCycleVECM(draw(np.random.default_rng(seed)), **options)
    return model._spec.trace_rank, model.coint_rank


def default_rank_size():
    step = {"exog": 1.0 * (np.arange(300) > 150)}
    yield "independent walks: series x rows", "asymptotic", "default"
    for label, draw, options in [
        ("2 x 50", walks(2, 50), {}),
        ("2 x 150", walks(2, 150), {}),
        ('2 x 150, "colo"', walks(2, 150), {"deterministic": "colo"}),
        ("3 x 100", walks(3, 100), {}),
        ('3 x 150, "colo"', walks(3, 150), {"deterministic": "colo"}),
        ("6 x 50", walks(6, 50), {}),
        ("6 x 50, three lags", walks(6, 50), {"k_ar_diff": 3}),
        ('6 x 50, "n", no lags', walks(6, 50), {"deterministic": "n", "k_ar_diff": 0}),
        ("6 x 100", walks(6, 100), {}),
        ('6 x 100, "ci", two lags', walks(6, 100), {"deterministic": "ci", "k_ar_diff": 2}),
        ('6 x 100, "coli", drift 0.3', walks(6, 100, drift=0.3), {"deterministic": "coli"}),
        ("6 x 100, changes AR(1), 0.7", walks(6, 100, ar=0.7), {}),
        ("6 x 100, t(3) shocks", heavy_tails, {}),
        ("6 x 150, shocks tripled in the last 30%", louder_at_the_end, {}),
        ("10 x 100", walks(10, 100), {}),
        ("15 x 150", walks(15, 150), {}),
        ('15 x 150, "colo", two lags', walks(15, 150), {"deterministic": "colo", "k_ar_diff": 2}),
        ("3 x 300, a step in exog", walks(3, 300), step),
        ("2 x 200 (the table)", walks(2, 200), {}),
        ("3 x 200 (the table)", walks(3, 200), {}),
        ("3 x 200, drift 0.3 (the table)", walks(3, 200, drift=0.3), {}),
        ('3 x 200, "colo" (the table)', walks(3, 200), {"deterministic": "colo"}),
        ("6 x 400 (the table)", walks(6, 400), {}),
    ]:
        found = repeat(partial(ranks, draw=draw, options=options), 250 if "15 x" in label else 500)
        yield label, *map(with_error, found.T > 0)


def default_rank_power():
    yield "series x rows", "true rank", "asymptotic", "default"
    for n_series, nobs, rank in [(2, 50, 1), (3, 100, 1), (6, 100, 2), (6, 150, 3), (15, 150, 3)]:
        found = repeat(partial(ranks, draw=related(n_series, nobs, rank), options={}), 100)
        cells = (f"{percent(chosen > 0)} / {percent(chosen == rank)}" for chosen in found.T)
        yield f"{n_series} x {nobs}", rank, *cells


def lag_caution():
    def trial(seed, draw):
        model = CommonCycleVECM(draw(np.random.default_rng(seed)), coint_rank=0)
        test = model.fit(0, reps=99, rng=seed).coint_rank_test()
        cautioned = any("too few lags" in note for note in test.summary().notes)
        return test.coint_rank > 0, cautioned, test.coint_rank > 0 and not cautioned

    slow = np.outer([-0.1, 0], [1, -1])
    yield "two series, 250 rows", "rejected", "cautioned", "rejected with no caution"
    for label, draw in {
        "placebo: log macro series": placebo("macro"),
        "placebo: interest rates": placebo("rates"),
        "walks whose growth wanders slowly": wandering_growth,
        "cointegrated: the gap halves in a period": related(2, 250, 1),
        "cointegrated: a tenth of it closes": vecm(250, slow, 0.3 * np.eye(2)),
    }.items():
        yield label, *map(with_error, repeat(partial(trial, draw=draw), 1000).T)


def one_component(nobs, correction):
    """y3 is stationary and non-linear. y2 - 0.8 y3 is a walk, as is y1 - 0.4 y3 at 0."""

    def feedback(_, levels):
        first, driver = levels[:, :1], levels[:, 2:]
        component = -(0.5 + 0.8 * expit(3 * driver)) * driver
        return component * [0.4, 0.8, 1] - correction * (first - 0.4 * driver) * [1, 0, 0]

    def draw(rng):
        shocks = rng.normal(size=(1, nobs + 50, 3))
        return recurse(np.eye(3)[None], np.zeros((1, 3)), shocks, feedback)[0, -nobs:]

    return draw


def conon_trace(cases):
    def trial(seed, draw, rank):
        results = CoNonLinearVECM(draw(np.random.default_rng(seed))).fit(2, reps=39, rng=seed)
        return results.coint_rank_test().table.loc[rank, list(columns.values())].tolist()

    columns = {"paper": "pvalue_paper", "asymptotic": "pvalue_asymptotic", "default": "pvalue"}
    yield "process", *columns
    for label, draw, rank in cases:
        yield label, *map(with_error, (repeat(partial(trial, draw=draw, rank=rank), 500) <= 0.05).T)


def size_conon_trace():
    yield from conon_trace(
        [
            ("rank 0, 80 rows", one_component(80, 0), 0),
            ("rank 0, 300 rows", one_component(300, 0), 0),
            ("rank 1, 80 rows", one_component(80, 0.4), 1),
            ("rank 1, 300 rows", one_component(300, 0.4), 1),
            ("three independent walks, 100 rows", walks(3, 100), 0),
        ]
    )


def power_conon_trace():
    yield from conon_trace(
        (f"rank 1, null of 0, {nobs} rows", one_component(nobs, 0.4), 0) for nobs in (80, 300)
    )


if __name__ == "__main__":
    make(default_rank_size, default_rank_power, lag_caution, size_conon_trace, power_conon_trace)
