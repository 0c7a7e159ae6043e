"""Make the tables of the two nonparametric papers' own nulls.

python tests/studies/limit_tables.py bridge    # writes smconon/inference/limits/bridge.json
python tests/studies/limit_tables.py paper     # writes smconon/induced/nulls/paper.json
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from smconon.induced.nulls.paper import case_of, independent_draws
from smconon.inference.limits.bridge import bridge_draws

PACKAGE = Path(__file__).resolve().parents[2] / "smconon"
NOBS, DRAWS = [30, 60, 150, 500, 1500], 60_000


def quantiles(draws, scores):
    return [float(f"{x:.5g}") for x in np.quantile(draws, ndtr(scores))]


def write(path, table):
    lines = (
        f"{json.dumps(key)}: {json.dumps(value, separators=',:')}" for key, value in table.items()
    )
    (PACKAGE / path).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def bridge():
    scores, table = np.arange(-43, 44) / 10, {}
    for trend in ("c", "ct"):
        counts = {r: int(np.clip(2e7 / r**2, 2e5, 2e6)) for r in range(2, 21)}
        table[trend] = {r: quantiles(bridge_draws(trend, r, n), scores) for r, n in counts.items()}
    write("inference/limits/bridge.json", {"scores": scores.tolist()} | table)


def paper():
    scores, rng, table = np.linspace(-3.75, 3.75, 51).round(2), np.random.default_rng(0), {}
    for n, weights in [(2, (1.0,)), *((n, None) for n in range(2, 11))]:
        rows = table[case_of(n, weights is not None)] = {"ks": [], "cvm": []}
        for nobs in NOBS:
            draws = independent_draws(n, nobs, weights, DRAWS * (5 if n == 2 else 1), False)
            spread = rng.uniform(-0.5, 0.5, len(draws["ks"])) / nobs
            rows["ks"].append(quantiles(draws["ks"] + spread, scores))
            rows["cvm"].append(quantiles(draws["cvm"], scores))
    write(
        "induced/nulls/paper.json",
        {"scores": scores.tolist(), "nobs": NOBS, "draws": DRAWS} | table,
    )


if __name__ == "__main__":
    {"bridge": bridge, "paper": paper}[sys.argv[1]]()
