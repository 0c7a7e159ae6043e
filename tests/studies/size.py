"""Size and power at the 5% level, for the papers' tests and for ours.

python tests/studies/size.py [table ...]
"""

from functools import cache, partial

import numpy as np
from processes import (
    drifting,
    heavy_tails,
    jumping,
    leading,
    noisy,
    placebo,
    planted,
    process,
    real_shocks,
    sticky,
    two_shifts,
    walks,
)
from scipy.signal import lfilter
from study import make, percent, repeat, with_error

from smconon import (
    CommonCycleVECM,
    CoNonLinearVECM,
    InducedOrderCoint,
    NonparamCotrend,
    screen_pairs,
    simulate,
)
from smconon.conon import hypothesis_tests as conon
from smconon.cotrend import hypothesis_tests as cotrend
from smconon.cycles import hypothesis_tests as cycles
from smconon.inference.distributions import Scaled, chi_square

SAMPLES, REPS = 2000, 199


def autoregressions(coefficient):
    return lambda rng: lfilter([1], [1, -coefficient], rng.standard_normal((282, 3)), axis=0)[200:]


def louder_at_the_end(rng):
    return (rng.standard_normal((202, 3)) * np.where(np.arange(202) < 142, 1, 3)[:, None]).cumsum(
        axis=0
    )


def cointegrated(rng):
    return rng.standard_normal((82, 1)).cumsum(axis=0) + autoregressions(0.5)(rng)


def transformed(rng):
    data = simulate.random_walks(250, correlation=0.8, rng=rng)
    return data.assign(y1=data["y1"] ** 3, y2=np.exp(data["y2"] / 5))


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
    """`test` returns one row's outcome, which costs a third of the whole rank test."""

    def trial(seed):
        outcome = test(seed)
        bartlett = Scaled(chi_square(outcome.df), np.nanmean(outcome.draws) / outcome.df)
        return outcome.pvalue_asymptotic, outcome.pvalue, bartlett.pvalue(outcome.statistic)

    return [label, *map(with_error, (repeat(trial, samples) <= 0.05).T)]


def restriction(cls, draw, count, H, **options):
    return lambda seed: fitted(cls, draw, count, seed, **options).test_restriction(H)._outcome


def conon_rank(draw, count, **options):
    def test(seed):
        results = fitted(CoNonLinearVECM, draw, 0, seed, **options)
        return conon.sequential_rank_test(results._spec, results._settings).outcome(count)

    return test


def cycles_rank(draw, count, name="lr", robust=False, method="two-step", **options):
    def test(seed):
        results = fitted(CommonCycleVECM, draw, 0, seed, **options)
        spec, settings = results._spec, results._settings
        return cycles.sequential_rank_test(spec, settings, method == "joint", name, robust).outcome(
            count
        )

    return test


def latin(nobs, design="latin-america"):
    return process(simulate.common_cycle, nobs, design=design)


def size_real():
    def row(cls, draw, count, seed, **options):
        table = fitted(cls, draw, 0, seed, **options).rank_test().table
        return table.loc[count, ["pvalue_asymptotic", "pvalue"]].tolist()

    def trace(draw, seed):
        table = fitted(CommonCycleVECM, draw, 0, seed, coint_rank=0).coint_rank_test().table
        return table.loc[0, ["pvalue_asymptotic", "pvalue"]].tolist()

    trials = {
        "no non-linearity, in three walks of real shocks": lambda name: partial(
            row, CoNonLinearVECM, real_shocks(name, 3, 1), 3
        ),
        "no cycle, in three walks of real shocks": lambda name: partial(
            row, CommonCycleVECM, real_shocks(name, 3, 1), 3, coint_rank=0
        ),
        "no trend, in three AR(0.9) series of real shocks": lambda name: partial(
            row, NonparamCotrend, real_shocks(name, 3, 0.9), 3
        ),
        "no cointegration, in three walks of real shocks": lambda name: partial(
            trace, real_shocks(name, 3, 1)
        ),
        "no cointegration, in two real series of different eras": lambda name: partial(
            trace, placebo(name)
        ),
    }
    yield (
        "true null",
        "macro series: asymptotic",
        "default",
        "interest rates: asymptotic",
        "default",
    )
    for label, trial in trials.items():
        pvalues = np.hstack([repeat(trial(name), 1000) for name in ("macro", "rates")])
        yield label, *map(with_error, (pvalues <= 0.05).T)


def size_conon():
    logistic = process(simulate.conon, 82)
    true_H = partial(restriction, CoNonLinearVECM, logistic, 2)
    yield "process", "paper", "default", "Bartlett"
    for label, test in {
        "three random walks": conon_rank(walks(82, 3), 3),
        "three AR(1) series, 0.95": conon_rank(autoregressions(0.95), 3),
        "three AR(1) series, 0.5": conon_rank(autoregressions(0.5), 3),
        "walks of 200 rows, with shocks tripled in the last 30%": conon_rank(louder_at_the_end, 3),
        "a logistic component, null of one": conon_rank(logistic, 2),
        "a logistic component, the true relations": true_H(["y1 - 0.8*y3", "y2 - y3"]),
        "the same, with a free parameter": true_H(["y1 - phi*y3", "y2 - y3"]),
        "three AR(1) series, 0.8": conon_rank(autoregressions(0.8), 3),
        "walks with a drift of 0.15": conon_rank(walks(82, 3, drift=0.15), 3),
        "walks with a drift of 0.5": conon_rank(walks(82, 3, drift=0.5), 3),
        "walks with t(3) shocks": conon_rank(heavy_tails(82, 3), 3),
        "walks, null of one component": conon_rank(walks(82, 3), 2),
        "one common stochastic trend": conon_rank(cointegrated, 3),
        "two walks, 50 rows": conon_rank(walks(52, 2), 2),
        "five walks, 120 rows": conon_rank(walks(122, 5), 5),
        "walks, quadratic terms": conon_rank(walks(82, 3), 3, nonlinear="quadratic"),
        "walks, taylor3 terms": conon_rank(walks(82, 3), 3, nonlinear="taylor3"),
        "walks, neural terms": conon_rank(walks(82, 3), 3, nonlinear="neural"),
        "walks, a series as transition": conon_rank(walks(82, 3), 3, transition="y3"),
        "walks, time as transition": conon_rank(walks(82, 3), 3, transition="time"),
    }.items():
        yield vecm_row(label, test)


def size_cycles():
    def strong_form(seed):
        return fitted(CommonCycleVECM, simple, 2, seed, coint_rank=1).test_strong_form()._outcome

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
        "the paper's six series, 50 rows": cycles_rank(latin(50), 3, coint_rank=3),
        "the same, 100 rows": cycles_rank(latin(100), 3, coint_rank=3),
        "the same, 200 rows": cycles_rank(latin(200), 3, coint_rank=3),
        "the same, 100 rows, the true vectors": restriction(
            CommonCycleVECM, latin(100), 3, tau, coint_rank=3
        ),
        "three series, 100 rows": cycles_rank(simple, 2, coint_rank=1),
        "the same, weak form": cycles_rank(simple, 2, coint_rank=1, form="weak"),
        "the same, strong form against weak": strong_form,
        "the same, robust svd": cycles_rank(simple, 2, "svd", True, coint_rank=1),
        "the same, the true H with a free parameter": restriction(
            CommonCycleVECM, simple, 2, ["y1 - phi*y3", "y2 + y3"], coint_rank=1
        ),
        "three walks with t(3) shocks, 100 rows": cycles_rank(heavy_tails(100, 3), 3, coint_rank=0),
        "walks of 200 rows, with shocks tripled in the last 30%": cycles_rank(
            louder_at_the_end, 3, coint_rank=0
        ),
    }.items():
        yield vecm_row(label, test)
    yield (
        "the same, trace test of rank 0",
        *map(with_error, (repeat(trace, SAMPLES // 2) <= 0.05).T),
        "",
    )


def power_vecms():
    yield "process", "paper", "default", "Bartlett"
    yield vecm_row("a logistic component, null of none", conon_rank(process(simulate.conon, 82), 3))
    yield vecm_row(
        "the paper's six series with only two vectors, null of three, 100 rows",
        cycles_rank(latin(100, "latin-america-power"), 3, coint_rank=3),
    )


def induced_rows(processes):
    """The paper's test, ours by both statistics, and the screen where there are two series."""

    def trial(seed, draw):
        results = fitted(InducedOrderCoint, draw, 0, seed)
        row, data = results.rank_test().table.loc[0], results.model.endog
        screen = screen_pairs(data).loc[0, "pvalue"] if data.shape[1] == 2 else np.nan
        return *row[["pvalue_asymptotic", "pvalue", "pvalue_cvm"]], screen

    yield "process", "paper, ks", "default, ks", "default, cvm", "screen, ks"
    for label, draw in processes.items():
        columns = repeat(partial(trial, draw=draw), SAMPLES).T
        yield label, *("" if np.isnan(p).all() else with_error(p <= 0.05) for p in columns)


def size_induced():
    yield from induced_rows(
        {
            "placebo: log macro series": placebo("macro"),
            "placebo: interest rates": placebo("rates"),
            "placebo: three log macro series": placebo("macro", 3),
            "independent walks": walks(250),
            "increments AR(1), 0.8": walks(250, ar=0.8),
            "shocks correlated 0.8": walks(250, correlation=0.8),
            "the same, as y³ and exp(x/5)": transformed,
            "the same, with two outliers": contaminated(walks(250, correlation=0.8)),
            "the same, with y stale half of the time": sticky(walks(250, correlation=0.8)),
            "correlated 0.8, 60 rows": walks(60, correlation=0.8),
            "correlated 0.8 and AR(1) 0.9, 100 rows": walks(100, correlation=0.8, ar=0.9),
            "correlated 0.9999, 1,000 rows": walks(1000, correlation=0.9999),
            "correlated 0.7, with t(3) shocks": heavy_tails(250, 2, 0.7),
            "correlated 0.6, with noise in the levels": noisy(walks(250, correlation=0.6)),
            "drift 0.1": drifting(0.1, 0.1),
            "drift 0.25": drifting(0.25, 0.25),
            "drift 0.5": drifting(0.5, 0.5),
            "drifts 0.15 and -0.4": drifting(0.15, -0.4),
            "drift 0.25, correlated 0.6": drifting(0.25, 0.25, correlation=0.6),
            "x leads y by one period": leading(1),
            "x leads y by three periods": leading(3),
            "x leads y by six periods": leading(6),
            "a shared jump of 20 deviations": jumping(walks(250)),
            "the same, over five periods": jumping(walks(250), over=5),
            "a shared fall of 25, with drift 0.2": jumping(drifting(0.2, 0.2), -25),
            "three walks, correlated 0.6": walks(250, 3, correlation=0.6),
            "four walks with drifts": drifting(0.25, 0.25, 0.1, -0.4),
        }
    )


def power_induced():
    linked = partial(process, simulate.induced_order, 250)
    yield from induced_rows(
        {
            "linear link": linked(),
            "cubic link": linked(link=lambda x: x**3),
            "linear link, x drifting by 0.25": linked(drift=0.25),
            "linear link, with two outliers": contaminated(linked()),
            "y linked to the sum of two walks": linked(weights=[1, 1]),
            "a link planted on a real macro series": planted("macro"),
            "a link planted on a real interest rate": planted("rates"),
        }
    )


def placebo_screens():
    def trial(seed, name, n_series, **options):
        table = screen_pairs(placebo(name, n_series)(np.random.default_rng(seed)), **options)
        across = table[(table["y"] < n_series // 2) & (table["x"] >= n_series // 2)]
        return 100 * (across["pvalue"] <= 0.05).mean(), (across["pvalue_adjusted"] <= 0.05).sum()

    yield "panel", "ks", "cvm", "ks, drift=False"
    for label, *panel in [("20 log macro series", "macro", 20), ("8 interest rates", "rates", 8)]:
        means = (
            repeat(lambda seed, panel=panel, given=given: trial(seed, *panel, **given), 200).mean(0)
            for given in ({}, {"statistic": "cvm"}, {"drift": False})
        )
        yield label, *("{:.1f} / {:.2f}".format(*pair) for pair in means)


@cache
def cotrend_rows():
    def trial(seed, nobs, trend, ar):
        # With linear trends removed, a shift in mid-sample would escape the test.
        shape = {"c": "shift", "ct": "kink"}[trend]
        one, none, two = (
            NonparamCotrend(draw(seed), trend=trend).fit(2, reps=99, rng=seed)
            for draw in (
                process(simulate.cotrend, nobs, trend=shape, ar=ar),
                process(simulate.cotrend, nobs, strength=0, ar=ar),
                two_shifts(nobs, ar=ar),
            )
        )
        outcomes = []
        for method in ("asymptotic", "bootstrap"):
            first, second, third = (
                cotrend.sequential_rank_test(r._spec, r._updated({"inference": method}))
                for r in (one, none, two)
            )
            outcomes += [
                first.outcome(2).rejects(0.05),
                second.choice() < 3,
                one.test_restriction("y1 - 0.5*y3", inference=method).pvalue <= 0.05,
                first.outcome(3).rejects(0.05),
                third.choice() < 2,
            ]
        return outcomes

    rows = []
    for trend in ("c", "ct"):
        for nobs, ar in [(150, 0), (250, 0), (150, 0.9), (500, 0.9), (250, 0.97)]:
            found = repeat(partial(trial, nobs=nobs, trend=trend, ar=ar), 1000).T.reshape(2, 5, -1)
            rows.append(
                [nobs, trend, ar, *(" / ".join(map(percent, x)) for x in found.swapaxes(0, 1))]
            )
    return rows


def size_cotrend():
    yield "rows", "trend", "AR", "true rank", "any trend, where there is none", "true H"
    yield from (row[:6] for row in cotrend_rows())


def power_cotrend():
    yield "rows", "trend", "AR", "one trend", "two shifts"
    yield from (row[:3] + row[6:] for row in cotrend_rows())


def size_cotrend_forms():
    def trial(seed, trend, ar):
        data = simulate.cotrend(250, trend="kink", ar=ar, rng=seed)
        two = NonparamCotrend(data, trend=trend).fit(2, reps=99, rng=seed)
        data["y2"] += 5 * np.sin(np.arange(250) / 50)
        one = NonparamCotrend(data, trend=trend).fit(1, reps=99, rng=seed)
        tests = (
            (two, ["y1 - 0.5*y3", "y2 + y3"]),
            (two, ["y1 - phi*y3", "y2 + y3"]),
            (one, ["y1", "y3"]),
        )
        ends = two.conf_int().reindex(columns=["lower", "upper", "note"]).iloc[0]
        missed = not ends["lower"] <= -0.5 <= ends["upper"]
        if str(ends["note"]).startswith("split"):
            low, high = map(float, ends["note"].split()[-3::2])
            missed = low < -0.5 < high
        return *(results.test_restriction(H).pvalue <= 0.05 for results, H in tests), missed

    forms = "H fixed in full", "H with a free parameter", "H wider than the space"
    yield "trend", "AR", *forms, "conf_int misses"
    for trend in ("c", "ct"):
        for ar in (0, 0.9):
            yield trend, ar, *map(with_error, repeat(partial(trial, trend=trend, ar=ar), 500).T)


def size_vanishing():
    def trial(seed, draw, edge):
        data = draw(seed)[["y1", "y2"]]
        if data["y1"][1:-1].max() <= edge:
            return np.nan, np.nan
        model = CoNonLinearVECM(data, nonlinear=lambda y: np.maximum(y[:, 0] - edge, 0))
        row = model.fit(2, reps=199, rng=seed).rank_test().table.loc[2]
        return row["failed"] / 199, row["pvalue"] <= 0.05

    yield "series", "samples that reach the kink", "replications that do not", "default"
    for label, draw, edge in [
        ("AR 0.5", process(simulate.cotrend, 150, strength=0, ar=0.5), 2.5),
        ("AR 0.9", process(simulate.cotrend, 150, strength=0, ar=0.9), 2.0),
        ("random walks", process(simulate.random_walks, 150), 8.0),
    ]:
        found = repeat(partial(trial, draw=draw, edge=edge), 2000)
        vanished, rejected = found[~np.isnan(found[:, 0])].T
        yield label, len(rejected), percent(vanished), with_error(rejected)


if __name__ == "__main__":
    make(
        size_real,
        size_conon,
        size_vanishing,
        size_cycles,
        power_vecms,
        size_induced,
        power_induced,
        placebo_screens,
        size_cotrend,
        power_cotrend,
        size_cotrend_forms,
    )
