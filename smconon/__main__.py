"""``python -m smconon``: the four models on US data."""

import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import smconon


def examples() -> Iterator[Any]:
    monthly = smconon.datasets.us_monthly()
    # pandas 2 warns of resample on periods.
    rates = monthly.groupby(monthly.index.asfreq("Q")).mean().loc["1989Q3":"2009Q4"]
    yield smconon.CoNonLinearVECM.from_formula("MPRIME + TB3MS + FEDFUNDS ~ 1", rates).fit(
        n_common=1
    )

    accounts = np.log(macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]])
    accounts.index = pd.period_range("1959Q1", periods=len(accounts), freq="Q")
    yield smconon.CommonCycleVECM(accounts, coint_rank=1).fit(1)

    monthly["CPIR"] = 100 * monthly["CPIAUCNS"].pct_change(12)
    sample = monthly.loc["1954-07":"1994-12"]
    yield smconon.NonparamCotrend.from_formula("CPIR + FEDFUNDS ~ 1", sample).fit()
    yield smconon.InducedOrderCoint.from_formula("TB3MS ~ FEDFUNDS", monthly["1960":"2019"]).fit()


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    for results in examples():
        print(f"{type(results.model).__name__}\n\n{results.summary()}\n\n")


if __name__ == "__main__":
    main()
