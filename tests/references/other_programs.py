"""Remake docs/tables/other_programs.csv. Needs R with urca, and gretl.

python tests/references/other_programs.py
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.datasets import danish_data
from statsmodels.tsa.vector_ar import vecm

from smconon import VECM

HERE = Path(__file__).resolve().parent
ROWS = [
    "trace statistic for rank 0",
    "its asymptotic p-value",
    "its asymptotic 5% critical value",
    "that value with an unrestricted constant",
    "β on ibo",
    "its standard error",
    "α of lrm",
    "its standard error",
    "likelihood ratio for the two restrictions on β",
    "its asymptotic p-value",
    "likelihood ratio for weakly exogenous rates",
]
money = danish_data.load().data[["lrm", "lry", "ibo", "ide"]]


def estimates(fit):
    return fit.beta[2, 0], fit.stderr_beta[2, 0], fit.alpha[0, 0], fit.stderr_alpha[0, 0]


def ours():
    fit, drift = (
        VECM(money, deterministic=case, seasons=4).fit(inference="asymptotic")
        for case in ("ci", "co")
    )
    trace = fit.coint_rank_test().table.loc[0, ["statistic", "pvalue", "critical_value"]]
    critical_value = drift.coint_rank_test().table.loc[0, "critical_value"]
    on_beta = fit.test_long_run(["lrm - lry", "ibo - ide"])
    on_alpha = fit.test_long_run(weakly_exogenous=["ibo", "ide"])
    tests = on_beta.statistic, on_beta.pvalue, on_alpha.statistic
    return [*trace, critical_value, *estimates(fit), *tests]


def statsmodels():
    fit = vecm.VECM(money.to_numpy(), deterministic="ci", seasons=4).fit()
    critical_value = vecm.coint_johansen(money, 0, 1).cvt[0, 1]
    return [*[np.nan] * 3, critical_value, *estimates(fit), *[np.nan] * 3]


def printed_by(*command):
    with tempfile.TemporaryDirectory() as folder:
        money.to_csv(Path(folder, "money.csv"), index=False)
        Path(folder, command[-1]).write_text((HERE / command[-1]).read_text())
        output = subprocess.check_output(command, cwd=folder, text=True)
    words = output.rpartition("values")[2].split()[: len(ROWS)]
    return pd.to_numeric(words, errors="coerce")


columns = {
    "smconon": ours(),
    "statsmodels": statsmodels(),
    "gretl": printed_by("gretlcli", "-b", "-q", "money.inp"),
    "urca": printed_by("Rscript", "money.R"),
}
table = pd.DataFrame(columns, ROWS)
table.to_csv(HERE.parents[1] / "docs" / "tables" / "other_programs.csv", float_format="%.4f")
