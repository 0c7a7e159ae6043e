"""Delays, the choice of a model, the shape of a link, and the logistic model.

python tests/studies/after_the_test.py [table ...]
"""

from functools import partial

import numpy as np
import processes
from processes import kinked, linked
from scipy.signal import lfilter
from scipy.special import expit
from study import make, percent, repeat, with_error

from smconon import CommonCycleVECM, CoNonLinearVECM, InducedOrderCoint, simulate
from smconon.conon.logistic.responses import REGIMES, Simulation
from smconon.numerics.recursion import recurse

SAMPLES, REPS = 1000, 199


def drawn(process, seed):
    return process(np.random.default_rng(seed))


def rejections(test_of, samples=SAMPLES):
    """Per cent at the 5% level: by the default inference, and asymptotically."""
    return map(with_error, (repeat(test_of, samples) <= 0.05).T)


def size_delay():
    def trial(seed, nobs, form, H=None):
        data = drawn(processes.late_cycle(nobs), seed)
        model = CommonCycleVECM(data, k_ar_diff=2, coint_rank=1, delay=1, form=form)
        results = model.fit(1, reps=REPS, rng=seed)
        test = results.rank_test().table.loc[1] if H is None else results.test_restriction(H)
        return test.pvalue, test.pvalue_asymptotic

    yield "A cycle that reaches one series a period late", "bootstrap", "asymptotic"
    for label, options in {
        "rank test, strong form": {"form": "strong"},
        "rank test, weak form": {"form": "weak"},
        "a true vector, strong form": {"form": "strong", "H": [0, 1, 0]},
    }.items():
        for nobs in (100, 200, 500):
            yield f"{label}, {nobs} rows", *rejections(partial(trial, nobs=nobs, **options))


def selection():
    def trial(seed, nobs):
        choice = CommonCycleVECM(drawn(processes.weak_cycle(nobs), seed)).select_model(4)
        right = [choice.k_ar_diff == 2, choice.coint_rank == 1, choice.n_vectors == 2]
        return [*right, all(right)]

    yield "rows", "lags", "cointegrating rank", "vectors", "all three"
    for nobs in (100, 200, 500):
        yield nobs, *map(percent, repeat(partial(trial, nobs=nobs), SAMPLES).T)


def linearity(cases):
    def trial(seed, process):
        test = InducedOrderCoint(drawn(process, seed)).fit(1).test_linearity(reps=REPS, rng=seed)
        return test.pvalue, test.pvalue_asymptotic

    yield "process", "bootstrap", "asymptotic"
    for label, process in cases.items():
        yield label, *rejections(partial(trial, process=process), 2 * SAMPLES)


def size_linearity():
    def real(name):
        """The errors are an AR(0.7), driven by the changes in a series of another era."""

        def draw(rng):
            x, other = processes.placebo(name)(rng).T
            error = lfilter([1], [1, -0.7], np.diff(other, prepend=other[0]))
            return np.column_stack([x + error * np.diff(x).std() / error.std(), x])

        return draw

    yield from linearity(
        {
            "a straight link, errors AR(0.5), 200 rows": linked(200),
            "the same, 500 rows": linked(500),
            "the same, 60 rows": linked(60),
            "errors AR(0.9), 200 rows": linked(200, ar=0.9),
            "errors AR(0.9), 500 rows": linked(500, ar=0.9),
            "a drifting x, 200 rows": linked(200, drift=0.3),
            "errors that triple at mid-sample, 200 rows": linked(200, loud=3),
            "a shared jump of 20 deviations, 200 rows": processes.jumping(linked(200)),
            "a straight link made of US macro series, 250 rows": real("macro"),
            "a straight link made of US interest rates, 250 rows": real("rates"),
            "unrelated walks, 200 rows": processes.walks(200),
            "unrelated US macro series, 250 rows": processes.placebo("macro"),
            "unrelated US interest rates, 250 rows": processes.placebo("rates"),
        }
    )


def power_linearity():
    def in_levels(column):
        def draw(rng):
            data = linked(200)(rng)
            data[:, column] = np.exp(data[:, column] / 10)
            return data

        return draw

    yield from linearity(
        {
            "y is in levels, and the link in its logs, 200 rows": in_levels(0),
            "x is in levels, and the link in its logs, 200 rows": in_levels(1),
            "a slope of 0.3 below zero and 1 above, 200 rows": linked(200, kinked),
        }
    )


def coverage_attractor():
    shares = [0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98]

    def trial(seed, nobs, link=np.positive, **options):
        data = drawn(linked(nobs, link, **options), seed)
        x = np.quantile(data[:, 1], shares)
        ends = InducedOrderCoint(data).fit(1).attractor.conf_int(x, reps=REPS, rng=seed)
        return (ends["lower"] <= link(x)) & (link(x) <= ends["upper"])

    yield "link and errors", *(f"{share:.0%}" for share in shares)
    for label, options in {
        "straight, white noise, 200 rows": {"nobs": 200, "ar": 0, "correlation": 0},
        "straight, AR(0.5), 200 rows": {"nobs": 200},
        "straight, AR(0.5), 60 rows": {"nobs": 60},
        "straight, AR(0.5), 1,000 rows": {"nobs": 1000},
        "straight, AR(0.9), 200 rows": {"nobs": 200, "ar": 0.9},
        "straight, AR(0.9), 1,000 rows": {"nobs": 1000, "ar": 0.9},
        "straight, with drift and errors that triple": {"nobs": 200, "drift": 0.3, "loud": 3},
        "kinked, AR(0.5), 200 rows": {"nobs": 200, "link": kinked},
        "S-shaped, AR(0.5), 200 rows": {"nobs": 200, "link": lambda x: 20 * expit(x / 4)},
    }.items():
        yield label, *map(percent, repeat(partial(trial, **options), SAMPLES).T)


def logistic_fit(nobs, seed, **options):
    model = CoNonLinearVECM(simulate.conon(nobs, rng=seed), transition="y3")
    return model.fit(2, rng=seed, **options).fit_transition()


def coverage_transition():
    def trial(seed, draw, truth):
        model = CoNonLinearVECM(draw(seed), transition="y3")
        fit = model.fit(
            2, normalize=["y1", "y2"], reps=99, rng=seed, progress=False
        ).fit_transition()
        default, speed = fit.profile_conf_int(), fit.coefficients.loc["vectors.y3.v1"]
        profiles = default, fit.profile_conf_int(inference="asymptotic")
        covered = [(ends["lower"] <= truth) & (truth <= ends["upper"]) for ends in profiles]
        return [
            *np.ravel([*covered, np.abs(fit.params - truth) <= 1.96 * fit.bse]),
            abs(speed["coef"] + 0.8) <= 1.96 * speed["std err"],
            np.isinf(default.loc["slope", "upper"]),
        ]

    yield (
        "process",
        "profile, default",
        "profile, asymptotic",
        "normal",
        "a relation's coefficient, normal",
        "slope interval unbounded",
    )
    for label, draw, truth, samples in [
        ("200 rows", processes.process(simulate.conon, 200), [3, 0], 400),
        ("500 rows", processes.process(simulate.conon, 500), [3, 0], 400),
        ("2,000 rows", processes.process(simulate.conon, 2000), [3, 0], 200),
        ("a gentle switch, 300 rows", processes.switching(300, 1, 0), [1, 0], 1000),
        ("a sharp one, off centre, 300 rows", processes.switching(300, 20, 1), [20, 1], 200),
    ]:
        rates = list(map(percent, repeat(partial(trial, draw=draw, truth=truth), samples).T))
        yield label, *(" / ".join(rates[i : i + 2]) for i in (0, 2, 4)), *rates[6:]


def coverage_regimes():
    steps = [0, 1, 2, 4, 8]
    truth = logistic_fit(50_000, 10**6)._fit
    process = truth.coefs, truth.residual_factor.T, truth.terms

    def trial(seed, nobs):
        """The truth is the process's response from the dates that this fit puts in the regime."""
        responses = logistic_fit(nobs, seed, reps=99, progress=False).irf(8)
        truths = Simulation(responses._fit, 8, 1.0, seed).responses(*process)
        bands = (responses._band(0.05, name) for name in REGIMES)
        return [
            ((low <= x) & (x <= high))[steps] for (low, high), x in zip(bands, truths, strict=True)
        ]

    yield "rows", "regime", *(f"step {step}" for step in steps)
    for nobs in (200, 500):
        rates = 100 * repeat(partial(trial, nobs=nobs), 150).mean(axis=0)
        for name, cells in zip(REGIMES, rates, strict=True):
            # Three responses on impact are zero by construction.
            cells = [cells[0][np.tril_indices(3)], *cells[1:]]
            yield nobs, name, *(f"{step.mean():.1f} ({step.min():.1f})" for step in cells)


def size_regimes():
    def trial(seed, draw, weights, transition, search):
        shocks = draw(np.random.default_rng(seed), 2)
        var_coefs = np.array([[[1.3, 0], [0.4, 0.8]], [[-0.3, 0], [-0.2, 0]]])
        data = recurse(var_coefs, np.zeros((2, 2)), shocks[None])[0]
        model = CoNonLinearVECM(data, transition=transition, weights=weights)
        results = model.fit(1, reps=39, rng=seed, progress=False)
        return results.fit_transition(**search).test_linearity().pvalue <= 0.05

    shocks = {
        "normal shocks": (processes.normal_shocks, None),
        "real rate shocks": (processes.real_residuals("rates"), None),
        "the same, weighted": (processes.real_residuals("rates"), "volatility"),
        "real macro shocks, weighted": (processes.real_residuals("macro"), "volatility"),
    }
    yield "the fit", *shocks
    for label, transition, search, samples in [
        ("a step at 0 in a change", "D(y1)", {"location": 0, "threshold": True}, 1000),
        ("a step anywhere in the gap", "y2 - y1", {"threshold": True}, 1000),
        ("a logistic curve in the gap", "y2 - y1", {}, 500),
        ("a step in the gap or in a change", ["y2 - y1", "D(y1)"], {"threshold": True}, 500),
    ]:
        of_fit = {"transition": transition, "search": search}
        trials = (partial(trial, draw=x, weights=w, **of_fit) for x, w in shocks.values())
        yield label, *(with_error(repeat(each, samples)) for each in trials)


def size_logistic():
    def trial(seed, nobs):
        test = logistic_fit(nobs, seed, reps=39).test_restriction(["y1 - 0.8*y3", "y2 - y3"])
        return test.pvalue, test.pvalue_asymptotic

    def linear(seed, nobs):
        data = drawn(processes.weak_cycle(nobs), seed)
        model = CoNonLinearVECM(data, k_ar_diff=2, transition="D(y1)")
        test = model.fit(3, reps=39, rng=seed).rank_test().table.loc[3]
        return test.pvalue, test.pvalue_asymptotic

    yield "test", "bootstrap", "asymptotic"
    for nobs in (80, 200):
        yield (
            f"true relations in the logistic model, {nobs} rows",
            *rejections(partial(trial, nobs=nobs), 400),
        )
    yield (
        "linearity, with a change as the transition, 200 rows",
        *rejections(partial(linear, nobs=200)),
    )


if __name__ == "__main__":
    make(
        size_delay,
        selection,
        size_linearity,
        power_linearity,
        coverage_attractor,
        coverage_transition,
        coverage_regimes,
        size_regimes,
        size_logistic,
    )
