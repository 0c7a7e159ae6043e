"""Size and power at the 5% level, for the papers' tests and for ours.

python tests/studies/size.py [table ...]
"""

from functools import partial

import numpy as np
from scipy.signal import lfilter
from study import make, percent, repeat, with_error

from smconon import CommonCycleVECM, CoNonLinearVECM, InducedOrderCoint, NonparamCotrend, simulate
from smconon.cycles.statistics import RankStatistic
from smconon.inference.distributions import Scaled, chi_square

SAMPLES, REPS = 2000, 199


def walks(nobs, n_series=2, **options):
    return lambda rng: simulate.random_walks(nobs, n_series, rng=rng, **options)


def autoregressions(coefficient):
    return lambda rng: lfilter([1], [1, -coefficient], rng.standard_normal((282, 3)), axis=0)[200:]


def louder_at_the_end(rng):
    return (rng.standard_normal((202, 3)) * np.where(np.arange(202) < 142, 1, 3)[:, None]).cumsum(
        axis=0
    )


def heavy_tails(nobs, n_series, common=0.0):
    def draw(rng):
        shocks = rng.standard_t(3, (nobs, n_series + 1))
        return (np.sqrt(common) * shocks[:, :1] + np.sqrt(1 - common) * shocks[:, 1:]).cumsum(
            axis=0
        )

    return draw


def cointegrated(rng):
    return rng.standard_normal((82, 1)).cumsum(axis=0) + autoregressions(0.5)(rng)


def leading(lag):
    def draw(rng):
        e = rng.standard_normal((250 + lag, 2))
        return np.column_stack([0.8 * e[:-lag, 1] + 0.6 * e[lag:, 0], e[lag:, 1]]).cumsum(axis=0)

    return draw


def process(function, nobs, **options):
    return lambda rng: function(nobs, rng=rng, **options)


def transformed(rng):
    data = simulate.random_walks(250, correlation=0.8, rng=rng)
    return data.assign(y1=data["y1"] ** 3, y2=np.exp(data["y2"] / 5))


def noisy(rng):
    return simulate.random_walks(250, correlation=0.6, rng=rng) + rng.standard_normal((250, 2))


def contaminated(draw):
    def spoil(rng):
        data = draw(rng).to_numpy(copy=True)
        rows = rng.choice(len(data), 2, replace=False)
        data[rows, 0] += rng.choice([-10, 10], 2) * data[:, 0].std()
        return data

    return spoil


def fitted(cls, draw, count, seed, fit=None, **options):
    return cls(draw(np.random.default_rng(seed)), **options).fit(
        count, reps=REPS, rng=seed, **fit or {}
    )


def vecm_row(label, test, samples=SAMPLES):
    """`test` returns one row's verdict, which costs a third of the whole rank test."""

    def trial(seed):
        verdict = test(seed)
        bartlett = Scaled(chi_square(verdict.df), np.nanmean(verdict.draws) / verdict.df)
        return verdict.pvalue_asymptotic, verdict.pvalue, bartlett.pvalue(verdict.statistic)

    return [label, *map(with_error, (repeat(trial, samples) <= 0.05).T)]


def restriction(cls, draw, count, H, **options):
    return lambda seed: fitted(cls, draw, count, seed, **options).test_restriction(H)._verdict


def size_conon():
    def rank(draw, count, **options):
        def test(seed):
            results = fitted(CoNonLinearVECM, draw, 0, seed, **options)
            return results.model._verdict(results._settings, count)

        return test

    logistic = process(simulate.conon, 82)
    true_H = partial(restriction, CoNonLinearVECM, logistic, 2)
    yield "process", "paper", "default", "Bartlett"
    for label, test in {
        "A: three random walks": rank(walks(82, 3), 3),
        "B: AR(1), 0.95": rank(autoregressions(0.95), 3),
        "C: AR(1), 0.5": rank(autoregressions(0.5), 3),
        "D: A with 200 rows, and shocks tripled in the last 30%": rank(louder_at_the_end, 3),
        "E: logistic, null of one component": rank(logistic, 2),
        "F: logistic, null of none (power)": rank(logistic, 3),
        "G: logistic, the true H": true_H(["y1 - 0.8*y3", "y2 - y3"]),
        "G with a free parameter": true_H(["y1 - phi*y3", "y2 - y3"]),
        "AR(1), 0.8": rank(autoregressions(0.8), 3),
        "A with a drift of 0.15": rank(walks(82, 3, drift=0.15), 3),
        "A with a drift of 0.5": rank(walks(82, 3, drift=0.5), 3),
        "A with t(3) shocks": rank(heavy_tails(82, 3), 3),
        "A, null of one component": rank(walks(82, 3), 2),
        "one common stochastic trend": rank(cointegrated, 3),
        "two walks, 50 rows": rank(walks(52, 2), 2),
        "five walks, 120 rows": rank(walks(122, 5), 5),
        "A, quadratic terms": rank(walks(82, 3), 3, nonlinear="quadratic"),
        "A, taylor3 terms": rank(walks(82, 3), 3, nonlinear="taylor3"),
        "A, neural terms": rank(walks(82, 3), 3, nonlinear="neural"),
        "A, a series as transition": rank(walks(82, 3), 3, transition="y3"),
        "A, time as transition": rank(walks(82, 3), 3, transition="time"),
    }.items():
        yield vecm_row(label, test)


def size_cycles():
    def rank(draw, count, name="lr", robust=False, method="two-step", **options):
        def test(seed):
            results = fitted(CommonCycleVECM, draw, 0, seed, **options)
            statistic = RankStatistic(results.model._system, name, robust, method == "joint", count)
            return results.model._verdict(results._settings, statistic)

        return test

    def latin(nobs, design="latin-america"):
        return process(simulate.common_cycle, nobs, design=design)

    def strong_form(seed):
        return fitted(CommonCycleVECM, simple, 2, seed, coint_rank=1).test_strong_form()._verdict

    def trace(seed):
        data = louder_at_the_end(np.random.default_rng(seed))
        table = (
            CommonCycleVECM(data, deterministic="ci")
            .fit(0, reps=REPS, rng=seed)
            .coint_rank_test()
            .table
        )
        return table.loc[0, ["pvalue_asymptotic", "pvalue"]].tolist()

    simple, tau = process(simulate.common_cycle, 100), np.transpose(latin(1)(0).attrs["vectors"])
    yield "process", "paper", "default", "Bartlett"
    for label, test in {
        "H: six series, 50 rows": rank(latin(50), 3, coint_rank=3),
        "I: 100 rows": rank(latin(100), 3, coint_rank=3),
        "J: 200 rows": rank(latin(200), 3, coint_rank=3),
        "K: 100 rows, only two vectors (power)": rank(
            latin(100, "latin-america-power"), 3, coint_rank=3
        ),
        "I, the true H": restriction(CommonCycleVECM, latin(100), 3, tau, coint_rank=3),
        "three series, 100 rows": rank(simple, 2, coint_rank=1),
        "the same, weak form": rank(simple, 2, coint_rank=1, form="weak"),
        "the same, strong form against weak": strong_form,
        "the same, robust svd": rank(simple, 2, "svd", True, coint_rank=1),
        "the same, the true H with a free parameter": restriction(
            CommonCycleVECM, simple, 2, ["y1 - phi*y3", "y2 + y3"], coint_rank=1
        ),
        "three walks with t(3) shocks, 100 rows": rank(heavy_tails(100, 3), 3, coint_rank=0),
        "process D": rank(louder_at_the_end, 3, coint_rank=0),
    }.items():
        yield vecm_row(label, test)
    yield (
        "process D, trace test of rank 0",
        *map(with_error, (repeat(trace, SAMPLES // 2) <= 0.05).T),
        "",
    )


def size_induced():
    linked = partial(process, simulate.induced_order, 250)
    yield "process", "paper, ks", "default, ks", "default, cvm"
    for label, draw, *drift in [
        ("L: independent walks", walks(250)),
        ("M: increments AR(1), 0.8", walks(250, ar=0.8)),
        ("N: shocks correlated 0.8", walks(250, correlation=0.8)),
        ("O: N, as y³ and exp(x/5)", transformed),
        ("P: drift 0.25 (drift=True)", walks(250, drift=0.25), True),
        ("Q: x leads y by one period", leading(1)),
        ("R: linear link (power)", linked()),
        ("S: cubic link (power)", linked(link=lambda x: x**3)),
        ("x leads y by two periods", leading(2)),
        ("x leads y by three periods", leading(3)),
        ("t(3) shocks, correlated 0.7", heavy_tails(250, 2, 0.7)),
        ("shocks correlated 0.6, with noise in the levels", noisy),
        ("N with 60 rows", walks(60, correlation=0.8)),
        (
            "P with shocks correlated 0.6 (drift=True)",
            walks(250, drift=0.25, correlation=0.6),
            True,
        ),
        ("P without drift=True", walks(250, drift=0.25)),
        ("R with drift=True (power)", linked(), True),
        ("N with two outliers", contaminated(walks(250, correlation=0.8))),
        ("R with two outliers (power)", contaminated(linked())),
        ("three walks, correlated 0.6", walks(250, 3, correlation=0.6)),
        ("four walks, correlated 0.6", walks(250, 4, correlation=0.6)),
        ("y linked to the sum of two walks (power)", linked(weights=[1, 1])),
        ("y linked to the sum of three walks (power)", linked(weights=[1, 1, 1])),
    ]:

        def trial(seed, draw=draw, drift=bool(drift)):
            ks, cvm = (
                fitted(InducedOrderCoint, draw, 0, seed, drift=drift, statistic=s)
                for s in ("ks", "cvm")
            )
            return ks.rank_test().table.loc[0, "pvalue_asymptotic"], ks.pvalue, cvm.pvalue

        yield label, *map(with_error, (repeat(trial, SAMPLES) <= 0.05).T)


def size_cotrend():
    methods = ("asymptotic", "conditional", "bootstrap")

    def trial(seed, nobs, trend, ar):
        results = NonparamCotrend(simulate.cotrend(nobs, trend=trend, ar=ar, rng=seed)).fit(
            2, reps=99, rng=seed
        )
        settings = [results._updated({"inference": method}) for method in methods]
        size, power = (
            [results.model._verdict(item, count).pvalue for item in settings] for count in (2, 3)
        )
        return (
            size
            + [results.test_restriction("y1 - 0.5*y3", inference=m).pvalue for m in methods]
            + power
        )

    yield "rows", "trend", "AR", "true rank", "true H", "power"
    cells = [(500, trend, ar) for trend in ("shift", "kink", "smooth") for ar in (0, 0.5, 0.9)]
    for cell in [*cells, (150, "shift", 0), (150, "shift", 0.9)]:
        rejected = repeat(lambda seed, cell=cell: trial(seed, *cell), 500) <= 0.05
        yield *cell, *(" / ".join(map(percent, group)) for group in rejected.T.reshape(3, 3, -1))


def size_cotrend_forms():
    def trial(seed, ar):
        data = simulate.cotrend(500, ar=ar, rng=seed)
        two = NonparamCotrend(data).fit(2)
        data["y2"] += 5 * np.sin(np.arange(500) / 100)
        one = NonparamCotrend(data).fit(1)
        tests = (
            (two, ["y1 - 0.5*y3", "y2 + y3"]),
            (two, ["y1 - phi*y3", "y2 + y3"]),
            (one, ["y1", "y3"]),
        )
        return [results.test_restriction(H).pvalue for results, H in tests]

    yield "AR", "H fixed in full", "H with a free parameter", "H wider than the space"
    for ar in (0, 0.9):
        yield ar, *map(with_error, (repeat(partial(trial, ar=ar), 1000) <= 0.05).T)


if __name__ == "__main__":
    make(size_conon, size_cycles, size_induced, size_cotrend, size_cotrend_forms)
