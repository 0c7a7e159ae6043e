"""``python -m smconon``: the four models on US data."""

import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import smconon


def examples() -> Iterator[tuple[str, Any]]:
    """A question for each model, with the results that answer it."""
    us = smconon.datasets.us_monthly().loc["1960":"2019"]
    yield (
        "Do long and short rates change their behaviour with the slope of the yield curve?",
        smconon.CoNonLinearVECM(us[["GS10", "TB3MS"]], transition="GS10 - TB3MS").fit(),
    )

    accounts = 100 * np.log(macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]])
    accounts.index = pd.period_range("1959Q1", periods=len(accounts), freq="Q")
    yield (
        "Do output, consumption and investment share a business cycle?",
        smconon.CommonCycleVECM(accounts.loc[:"2007"], beta="realinv - a*realgdp").fit(),
    )
    yield (
        "Do the ten-year yield and the funds rate share their long rise and fall?",
        smconon.NonparamCotrend(us[["GS10", "FEDFUNDS"]], trend="ct").fit(),
    )
    yield (
        "Is the bill rate tied to the funds rate, in levels or logs alike?",
        smconon.InducedOrderCoint.from_formula("TB3MS ~ FEDFUNDS", us).fit(),
    )


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    print("Four questions about US data, picked to illustrate. The tests choose the counts.")
    for question, results in examples():
        print(f"\n\n{question}\n{'#' * len(question)}\n\n{results.summary()}")


if __name__ == "__main__":
    main()
