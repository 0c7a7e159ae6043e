"""Tables 2 to 5 of Escribano, Santos and Sipols (2008), the attractor, and screening.

python tests/studies/induced_tables.py [table ...]
"""

import itertools
import time
from functools import partial

import numpy as np
from scipy.signal import lfilter
from scipy.stats import rankdata
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import coint
from study import make, repeat

from smconon import InducedOrderCoint, screen_pairs, simulate

LENGTHS = (100, 250, 500)
LINKS = {
    "2: linear": lambda x: x,
    "3: square": lambda x: x**2,
    "3: cube": lambda x: x**3,
    "3: fourth power": lambda x: x**4,
    "4: exp(x/100)": lambda x: np.exp(x / 100),
    "5: slope 1, then 3": lambda x: x * np.where(np.arange(len(x)) < len(x) / 2, 1, 3),
}
# In per cent, for each b: KS and Engle-Granger at each length.
PRINTED = {
    "2: linear": {
        0: (5, 5, 5, 5, 5, 5),
        -0.05: (43, 15, 51, 59, 60, 98),
        -0.5: (65, 100, 85, 100, 90, 100),
        -0.75: (70, 100, 90, 100, 91, 100),
    },
    "3: square": {
        -0.05: (83, 8, 94, 2, 98, 1),
        -0.5: (88, 9, 96, 4, 100, 1),
        -0.75: (90, 10, 95, 7, 98, 7),
    },
    "3: cube": {
        -0.05: (94, 10, 100, 3, 100, 1),
        -0.5: (90, 10, 100, 6, 100, 5),
        -0.75: (90, 17, 100, 14, 100, 16),
    },
    "3: fourth power": {
        -0.05: (92, 8, 100, 1, 100, 1),
        -0.5: (88, 7, 100, 3, 100, 2),
        -0.75: (100, 23, 100, 23, 100, 28),
    },
    "4: exp(x/100)": {
        -0.05: (43, 5, 52, 5, 57, 5),
        -0.5: (65, 7, 85, 9, 90, 10),
        -0.75: (70, 10, 90, 11, 100, 15),
    },
    "5: slope 1, then 3": {
        -0.05: (70, 15, 80, 16, 95, 17),
        -0.5: (81, 23, 100, 25, 100, 25),
        -0.75: (80, 25, 100, 26, 100, 29),
    },
}


def engle_granger(y, x):
    return tuple(coint(y, x, maxlag=0, autolag=None))[1]


def induced_tables():
    def trial(seed, link, b):
        pvalues = []
        for nobs in LENGTHS:
            data = simulate.induced_order(nobs, link=link, adjustment=b, rng=seed).to_numpy()
            pvalues += [
                InducedOrderCoint(data).fit(0, inference="asymptotic").pvalue,
                engle_granger(*data.T),
            ]
        return pvalues

    yield "table and link", "b", *(f"{test}, {nobs}" for nobs in LENGTHS for test in ("KS", "EG"))
    for name, rows in PRINTED.items():
        for b, printed in rows.items():
            ours = 100 * (repeat(partial(trial, link=LINKS[name], b=b), 1000) <= 0.05).mean(axis=0)
            yield (
                name,
                b,
                *(f"{theirs} / {share:.0f}" for theirs, share in zip(printed, ours, strict=True)),
            )


def attractor():
    def trial(seed, link, noise):
        x = simulate.random_walks(250, 1, rng=seed)["y1"].to_numpy()
        truth = link((x - x.mean()) / x.std())
        y = truth + noise * truth.std() * np.random.default_rng([seed, 1]).standard_normal(250)
        isotonic = InducedOrderCoint(y, x).fit(1).fittedvalues
        matched = np.sort(y)[rankdata(x, "ordinal") - 1]
        return [np.sqrt(np.mean((fit - truth) ** 2)) / truth.std() for fit in (isotonic, matched)]

    yield "link", *(f"noise {noise}" for noise in (0.1, 0.3, 0.6))
    for name, link in {
        "linear": lambda x: x,
        "cube": lambda x: x**3,
        "exponential": np.exp,
        "tanh(3x)": lambda x: np.tanh(3 * x),
    }.items():
        errors = [
            repeat(partial(trial, link=link, noise=noise), 500).mean(axis=0)
            for noise in (0.1, 0.3, 0.6)
        ]
        yield name, *("{:.3f} / {:.3f}".format(*pair) for pair in errors)


def screening():
    links = [lambda x: x, lambda x: x**3, lambda x: np.exp(x / 8), lambda x: -np.arcsinh(x)]

    def trial(seed):
        panel = simulate.random_walks(1000, 80, correlation=0.6, rng=seed)
        noise = lfilter(
            [1], [1, -0.5], np.random.default_rng([seed, 1]).standard_normal((20, 1000))
        )
        planted = {(f"y{i + 1}", f"link{i + 1}") for i in range(20)}
        for i in range(20):
            panel[f"link{i + 1}"] = links[i % 4](panel[f"y{i + 1}"] + 0.5 * noise[i])
        outcomes = []
        for method in ("ks", "cvm", "coint"):
            start = time.perf_counter()
            if method == "coint":
                pairs = list(itertools.combinations(panel, 2))
                pvalues = np.array(
                    [engle_granger(panel[y].to_numpy(), panel[x].to_numpy()) for x, y in pairs]
                )
            else:
                table = screen_pairs(panel, statistic=method)
                pairs, pvalues = (
                    list(zip(table["y"], table["x"], strict=True)),
                    table["pvalue"].to_numpy(),
                )
            seconds = time.perf_counter() - start
            true, found = (
                np.array([pair in planted for pair in pairs]),
                multipletests(pvalues, method="fdr_bh")[0],
            )
            false = (found & ~true).sum()
            outcomes.append(
                [
                    (found & true).sum(),
                    false,
                    100 * false / max(found.sum(), 1),
                    100 * (pvalues[~true] < 0.05).mean(),
                    seconds,
                ]
            )
        return outcomes

    yield (
        "method",
        "planted pairs found, of 20",
        "false discoveries",
        "their share, %",
        "unrelated pairs below 0.05, %",
        "seconds",
    )
    for method, means in zip(
        ("screen_pairs, ks", "screen_pairs, cvm", "a loop over coint"),
        repeat(trial, 24).mean(axis=0),
        strict=True,
    ):
        yield method, *(f"{mean:.1f}" for mean in means[:-1]), f"{means[-1]:.2f}"


if __name__ == "__main__":
    make(induced_tables, attractor, screening)
