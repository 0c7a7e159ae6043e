"""The papers' applications and critical values, beside ours.

    python tests/studies/papers.py [table ...]

The two Latin American tables need Maddison's GDP figures of February 2010, which may not be
passed on. Set MADDISON to a CSV file with a column "year", from 1950 to 2008, and one for each of
Brazil, Chile, Colombia, Mexico, Peru and Venezuela.
"""

import os
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import chi2
from study import make

from smconon import CommonCycleVECM, NonparamCotrend, datasets
from smconon.induced.nulls.paper import independent_draws
from smconon.inference.limits.bridge import bridge_limit
from smconon.inference.limits.trace import trace_limit
from smconon.inference.limits.wishart import largest_wishart_root

MODELS = {1: "co", 2: "coli"}


def paper_conon():
    yield "table and null", "statistic", "printed p-value", "ours"
    for rank, statistic, df, printed in [(2, 5.192, 7, 0.637), (1, 23.989, 16, 0.09)]:
        label = f"1: n_common={rank}, against full rank"
        yield label, statistic, f"{printed:.3f}", f"{chi2.sf(statistic, df):.3f}"
    yield "1: n_common=0, against full rank", 67.577, "0.000", f"{chi2.sf(67.577, 27):.3f}"
    for rank, statistic, printed in [(1, 18.797, 0.027), (0, 43.588, 0)]:
        pvalue = largest_wishart_root(3 - rank, 9 - rank).pvalue(statistic)
        yield f"1: n_common={rank}, against one more", statistic, f"{printed:.3f}", f"{pvalue:.3f}"
    tests = [(15.8911, 2, 0.0004), (0.7165, 1, 0.3973), (15.7387, 1, 0.0001), (5.9813, 1, 0.0145)]
    for row, (statistic, df, printed) in enumerate(tests, 1):
        yield f"2: hypothesis {row}", statistic, printed, f"{chi2.sf(statistic, df):.4f}"
    for rank, statistic, printed in [(1, 6.9, 0.3328), (0, 29.79, 0.0138)]:
        pvalue = trace_limit("ci", 2 - rank, 1).pvalue(statistic)
        yield f"3: coint_rank={rank}", statistic, printed, f"{pvalue:.4f}"


def latin_america(model, order, **options):
    gdp = np.log(pd.read_csv(os.environ["MADDISON"], index_col="year"))
    vecm = CommonCycleVECM(gdp, k_ar_diff=order - 1, deterministic=MODELS[model], **options)
    return vecm.fit(0, inference="asymptotic")


def paper_cycle_ranks():
    def chosen(pvalues):
        return next((rank for rank, pvalue in pvalues.items() if pvalue > 0.05), 6)

    printed = {1: [(1, 0), (4, 3), (5, 2)], 2: [(1, 1), (5, 1), (6, 3)]}
    yield "model", "p", "trace", "maximum eigenvalue"
    for model, order in product(MODELS, (2, 3, 4)):
        table = latin_america(model, order, coint_rank=3).coint_rank_test().table
        ours = chosen(table["pvalue"]), chosen(table["pvalue_max"])
        pairs = zip(printed[model][order - 2], ours, strict=True)
        yield model, order, *(f"{theirs} / {rank}" for theirs, rank in pairs)


def paper_cycle_tests():
    printed = {
        1: [(1.51, 12.30, 25.38), (2.41, 14.29, 31.94), (9.96, 35.60, 81.89)],
        2: [(1.36, 8.25, 19.22), (1.69, 11.11, 28.84), (9.36, 40.28, 82.98)],
    }
    yield "model", "p", "1 vector", "2 vectors", "3 vectors", "decisions alike"
    for model, order in product(MODELS, (2, 3, 4)):
        table = latin_america(model, order, coint_rank=3).rank_test().table
        theirs = np.array(printed[model][order - 2])
        is_alike = (theirs > table["critical_value"]) == (table["pvalue"] <= 0.05)
        cells = (f"{a:.2f} / {b:.2f}" for a, b in zip(theirs, table["statistic"], strict=True))
        yield model, order, *cells, f"{is_alike.sum()} of 3"


def paper_cotrend_quantiles():
    printed = {
        "ct": [(0.120, 0.151), (0.169, 0.203), (0.214, 0.252), (0.251, 0.295), (0.283, 0.331)],
        "c": [(0.352, 0.466), (0.536, 0.674), (0.704, 0.860), (0.862, 1.035), (1.014, 1.219)],
    }
    yield "n_vectors", *(f'{level}%, "{trend}"' for trend in printed for level in (10, 5))
    for count in range(1, 6):
        cells = [
            f"{theirs:.3f} / {bridge_limit(trend, count).critical_value(signif):.3f}"
            for trend, rows in printed.items()
            for theirs, signif in zip(rows[count - 1], (0.1, 0.05), strict=True)
        ]
        yield count, *cells


def paper_cotrend_application():
    us = datasets.us_monthly()
    inflation = 100 * us[["CPIAUCNS", "PPIENG"]].pct_change(12)
    data = pd.concat([us["FEDFUNDS"], inflation], axis=1).loc["1954-07":"1994-12"]
    two, three = (
        NonparamCotrend(data[names]).fit(inference="asymptotic")
        for names in (["CPIAUCNS", "FEDFUNDS"], ["FEDFUNDS", "CPIAUCNS", "PPIENG"])
    )
    yield "source", "printed", "ours"
    for table, results, printed in [
        (3, two, [0.20137, 0.98732]),
        (4, three, [0.04529, 0.21503, 1.2946]),
    ]:
        for count, statistic in results.rank_test().table["statistic"].items():
            yield (
                f"Table {table}: n_vectors={count}",
                f"{printed[count - 1]:.5f}",
                f"{statistic:.5f}",
            )
    yield "(31): inflation on the funds rate", 0.75457, f"{-two.vectors.iloc[1, 0]:.5f}"
    yield "(32): the funds rate on fuel prices", 0.45973, f"{-three.vectors.iloc[2, 0]:.5f}"
    yield "(32): inflation on fuel prices", 0.43022, f"{-three.vectors.iloc[2, 1]:.5f}"


def paper_induced_quantiles():
    printed = {
        0.01: (0.3564, 0.3665, 0.3812, 0.3726),
        0.05: (0.4653, 0.4980, 0.4830, 0.4915),
        0.95: (0.9703, 0.9801, 0.9860, 0.9870),
    }
    lengths = 100, 250, 500, 1000
    draws = [
        [
            independent_draws(2, n, sign, 20_000, False)["ks"] * n / (n + 1)
            for sign in (None, (1.0,))
        ]
        for n in lengths
    ]
    yield "quantile", *(f"{n} rows" for n in lengths)
    for share, row in printed.items():
        values = np.column_stack([row, np.quantile(draws, share, axis=-1)])
        yield share, *(" / ".join(f"{x:.3f}" for x in cell) for cell in values)


if __name__ == "__main__":
    with_data = [paper_cycle_ranks, paper_cycle_tests] if "MADDISON" in os.environ else []
    cotrend = paper_cotrend_quantiles, paper_cotrend_application
    make(paper_conon, *with_data, *cotrend, paper_induced_quantiles)
