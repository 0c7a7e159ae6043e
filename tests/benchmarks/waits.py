"""The waits that a user meets: first calls, the slowest calls, and what a second worker saves."""

import subprocess
import sys
import warnings
from functools import partial

from timing import best, compare, duration, first_call, in_turn, started, timed

from smconon import (
    VECM,
    CommonCycleVECM,
    CoNonLinearVECM,
    InducedOrderCoint,
    NonparamCotrend,
    SmcononWarning,
    simulate,
)

VECTOR = "y1 - 1.16*y4 - 0.96*y5 - a*y6"
RELATIONS = ["y1 + a*y4 + b*y5 + c*y6", "y2 + d*y4 + e*y5 + f*y6", "y3 + g*y4 + h*y5"]
BASE = "data = simulate.common_cycle(200, design='latin-america')"


def first_calls():
    yield "in a new process", "smconon", "beside", "its time", "ratio"
    walks = "data = simulate.random_walks(200, 6)"
    cycles = first_call(BASE, "CommonCycleVECM(data, coint_rank=3).fit().summary()")
    for name in ("NonparamCotrend", "InducedOrderCoint"):
        ours = first_call(walks, f"{name}(data).fit(inference='asymptotic').summary()")
        yield compare(
            f"{name}: an asymptotic summary", ours, "a bootstrap summary of common cycles", cycles
        )

    code = "import time\n" + timed(
        timed("", "import statsmodels.tsa.vector_ar.vecm"), "import smconon"
    )
    runs = [subprocess.check_output([sys.executable, "-c", code]).split() for _ in range(5)]
    theirs, ours = (min(map(float, times)) for times in zip(*runs, strict=True))
    yield compare("what import smconon adds", ours, "importing statsmodels' VECM", theirs)


def ordinary_calls(six, three):
    """Each takes results that are already fitted, and the default 999 replications."""
    cycles = CommonCycleVECM(six, coint_rank=3).fit(2, progress=False)
    joint = cycles.model.fit(2, method="joint", progress=False)
    plain = cycles.model.fit(0, progress=False)
    conon = CoNonLinearVECM(six).fit(4, progress=False)
    logistic = CoNonLinearVECM(three).fit(2, progress=False).fit_transition()
    cotrend = NonparamCotrend(six).fit(3, progress=False)
    induced = InducedOrderCoint(simulate.random_walks(*six.shape)).fit(1, progress=False)
    named = CommonCycleVECM(six, beta=RELATIONS).fit(0, progress=False)
    return {
        "profile_conf_int of eight parameters in β": named.profile_conf_int,
        "co-non-linearity: rank_test": conon.rank_test,
        "co-non-linearity: test_restriction": lambda: conon.test_restriction("y1 - y2"),
        "co-non-linearity: coint_rank_test": conon.coint_rank_test,
        "co-non-linearity: bootstrap_conf_int": conon.bootstrap_conf_int,
        "fit_transition, choosing among six variables": conon.fit_transition,
        "logistic, three series: bands of irf": lambda: logistic.irf(12).conf_int(),
        "logistic, three series: test_restriction": lambda: logistic.test_restriction("y2 - y3"),
        "logistic, three series: profile_conf_int": logistic.profile_conf_int,
        "logistic, three series: plot_profile's numbers": lambda: logistic.profile("location"),
        "common cycles: rank_test, joint": joint.rank_test,
        "common cycles: rank_test, robust": lambda: cycles.rank_test(cov_type="HC0"),
        "common cycles: test_restriction with a parameter": lambda: cycles.test_restriction(VECTOR),
        "test_long_run with a parameter": lambda: plain.test_long_run("y1 - a*y4"),
        "test_long_run beside two cofeature vectors": lambda: cycles.test_long_run(
            weakly_exogenous="y1"
        ),
        "long_run_table": plain.long_run_table,
        "bands of permanent responses": lambda: cycles.irf(
            20, identification="permanent"
        ).conf_int(),
        "select_model(8)": lambda: cycles.model.select_model(8),
        "co-trending: rank_test": cotrend.rank_test,
        "co-trending: conf_int": cotrend.conf_int,
        "co-trending: bandwidth_table": lambda: cotrend.bandwidth_table(rng=1),
        "induced order: rank_test": induced.rank_test,
        "induced order: test_linearity": induced.test_linearity,
    }


def slowest():
    with warnings.catch_warnings(action="ignore", category=SmcononWarning):
        calls = ordinary_calls(
            simulate.common_cycle(700, design="latin-america"), simulate.conon(700)
        )
        times = {name: best(call, repeat=1) for name, call in calls.items()}
    yield "six series and 700 rows", "time"
    for name in sorted(times, key=times.get, reverse=True)[:10]:
        yield name, duration(times[name])


def weights():
    six = simulate.common_cycle(700, design="latin-america")
    three = simulate.conon(200)
    calls = {
        "common cycles: rank_test, six series and 700 rows": lambda w: (
            CommonCycleVECM(six, coint_rank=3, weights=w).fit(3).rank_test()
        ),
        "the same, 200 rows": lambda w: (
            CommonCycleVECM(six[:200], coint_rank=3, weights=w).fit(3).rank_test()
        ),
        "trace test, three series and 200 rows": lambda w: (
            CommonCycleVECM(three, coint_rank=1, weights=w).fit(0).coint_rank_test()
        ),
        "co-non-linearity: rank_test, the same series": lambda w: (
            CoNonLinearVECM(three, weights=w).fit(2).rank_test()
        ),
    }
    yield "999 replications", "plain", 'weights="volatility"', "ratio"
    for label, call in calls.items():
        plain, weighted = (best(partial(call, w)) for w in (None, "volatility"))
        yield label, duration(plain), duration(weighted), f"{weighted / plain:.2f}"


def stability():
    data = simulate.common_cycle(700, design="latin-america").iloc[:, [0, 3, 4, 5]]

    def fitted():
        return VECM(data, deterministic="ci").fit()

    trace = best(lambda: fitted().coint_rank_test())
    yield (
        "four series, 700 rows, 999 replications",
        "time",
        "over that of coint_rank_test",
    )
    for params in ("all", "beta"):
        seconds = best(lambda params=params: fitted().test_stability(params))
        yield f'test_stability("{params}")', duration(seconds), f"{seconds / trace:.1f}"


def workers():
    bootstrap = "CommonCycleVECM(data, coint_rank=3).fit(3, reps={}, {{}}).rank_test()".format
    runs = {
        "999 replications of the base case": (BASE, bootstrap(999)),
        "14,999 replications": (BASE, bootstrap(14_999)),
        "99,999 replications": (BASE, bootstrap(99_999)),
        "screening 2,000 series": (
            "data = simulate.random_walks(1000, 2000, correlation=0.6)",
            "screen_pairs(data, {})",
        ),
    }
    yield "first use in a process", "n_jobs=1", "n_jobs=2", "gain", "gain of two separate processes"
    for label, (setup, work) in runs.items():
        works = [work.format(f"n_jobs={n}, progress=False") for n in (1, 2)]
        one, two = in_turn(*(timed(setup, x) for x in works))
        both = max(
            float(x.communicate()[0]) for x in [started(timed(setup, works[0])) for _ in "ab"]
        )
        yield label, duration(one), duration(two), f"{one / two:.2f}", f"{2 * one / both:.2f}"
