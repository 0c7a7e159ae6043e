"""What the studies share: seeded samples on all cores, and the tables that the docs include."""

import argparse
import csv
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import smconon

TABLES = Path(__file__).resolve().parents[2] / "docs" / "tables"

parser = argparse.ArgumentParser()
parser.add_argument("tables", nargs="*", help="the tables to make; by default all of this script's")
parser.add_argument("--scale", type=float, default=1, help="a trial at this share of the samples")
parser.add_argument("--jobs", type=int, default=-1, help="joblib's n_jobs")
ARGUMENTS = parser.parse_args()


def _block(trial, seeds):
    with warnings.catch_warnings():
        # An explosive null or an empty regime is part of what is being measured.
        warnings.simplefilter("ignore", smconon.SmcononWarning)
        return [trial(int(seed)) for seed in seeds]


def repeat(trial, samples):
    """What `trial(seed)` returns for the seeds 0, 1, ..., as an array."""
    seeds = np.array_split(np.arange(max(round(samples * ARGUMENTS.scale), 8)), 8)
    blocks = Parallel(ARGUMENTS.jobs)(delayed(_block)(trial, block) for block in seeds)
    return np.array([item for block in blocks for item in block], dtype=float)


def percent(flags):
    return f"{100 * np.mean(flags):.1f}"


def with_error(flags):
    share = np.mean(flags)
    return f"{100 * share:.1f} ({100 * np.sqrt(share * (1 - share) / len(flags)):.1f})"


def make(*tables):
    """Run generators of rows. A full run writes each to the file that bears its name."""
    for table in tables:
        if ARGUMENTS.tables and table.__name__ not in ARGUMENTS.tables:
            continue
        rows = []
        for row in table():
            print(*row, sep=" | ", flush=True)
            rows.append(row)
        if ARGUMENTS.scale == 1:
            with open(TABLES / f"{table.__name__}.csv", "w", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows(rows)
