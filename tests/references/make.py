"""Remake the reference values. Needs R with urca, and gretl.

    python tests/references/make.py

The committed files come from R 4.2.2 with urca 1.3.3, and gretl 2022c.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from statsmodels.datasets import macrodata

from smconon import datasets

HERE = Path(__file__).resolve().parent

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    accounts = np.log(macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]])
    accounts.to_csv(folder / "accounts.csv", index=False)
    rates = datasets.us_monthly().resample("Q").mean().loc["1989Q3":"2009Q4"]
    rates[["MPRIME", "TB3MS", "FEDFUNDS"]].to_csv(folder / "rates.csv", index=False)
    shutil.copy(HERE / "johansen.inp", folder)
    subprocess.run(["Rscript", HERE / "canonical.R"], cwd=folder, check=True)
    for output in ("cancor.csv", "urca.csv"):
        shutil.copy(folder / output, HERE)
    printed = subprocess.check_output(
        ["gretlcli", "-b", "-q", "johansen.inp"], cwd=folder, text=True
    )
    rows = [line for line in printed.splitlines() if line.count(",") == 8]
    (HERE / "gretl.csv").write_text("\n".join(rows) + "\n")
