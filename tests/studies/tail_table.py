"""Make the table of far-tail quantiles that `screen_pairs` uses, or check it.

    python tests/studies/tail_table.py make     # writes smconon/induced/tail.json
    python tests/studies/tail_table.py check    # against plain simulation

Down to 0.01 the quantiles come from plain simulation. Below that they come from subset
simulation (Au and Beck 2001): keep the smallest quarter of the samples, refill by Markov steps
that leave the walks' distribution unchanged, and repeat.
"""

import json
import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from smconon.induced import tail
from smconon.induced.statistics import STATISTICS, order_statistic, ranks_like

NOBS = [16, 32, 64, 128, 256, 512, 1024]
CORRELATIONS = [0.0, 0.25, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999]
PLAIN = [1.0, 0.99, 0.9, 0.75, 0.5, 0.3, 0.2, 0.1, 0.05, 0.025, 0.01]
DEEP = [0.01 * 0.25**level for level in range(1, 13)]
FIRST_STAGE, PARTICLES, MOVES = 20_000, 800, 6


def statistic_of(paths, correlation, statistic):
    """Of the walks whose sum and difference are the two `paths`, scaled."""
    total, spread = (
        np.sqrt(1 + correlation) * paths[:, 0],
        np.sqrt(1 - correlation) * paths[:, 1],
    )
    nobs = paths.shape[-1]
    ranks = ranks_like(
        np.stack([total + spread, total - spread], 1), np.arange(nobs) - (nobs - 1) / 2
    )
    return order_statistic(ranks, statistic)


def walks(rng, *shape):
    return rng.standard_normal(shape, dtype=np.float32).cumsum(axis=-1)


def log_quantiles(statistic, nobs, correlation):
    rng = np.random.default_rng([nobs, round(1000 * correlation), len(statistic)])

    def smoothed(paths):
        # A uniform jitter breaks ties, and P(jittered ≤ s + step) is still P(statistic ≤ s).
        jitter = rng.random(len(paths)) * tail.lattice_step(statistic, nobs)
        return statistic_of(paths, correlation, statistic) + jitter

    paths = walks(rng, FIRST_STAGE, 2, nobs)
    values = np.concatenate([smoothed(part) for part in np.array_split(paths, 40)])
    quantiles = list(np.quantile(values, PLAIN))
    if correlation == 0:
        # Falling links mirror rising ones, and one kind lets the two step sizes be tuned.
        falling = paths[:, 0].var(axis=-1) < paths[:, 1].var(axis=-1)
        paths[falling] = paths[falling, ::-1]
    steps = [0.5, 0.3]
    for _ in DEEP:
        survivors = np.resize(np.flatnonzero(values <= quantiles[-1]), PARTICLES)
        paths, values = paths[survivors], values[survivors]
        for side in [0, 1] * MOVES:
            proposal = paths.copy()
            fresh = walks(rng, PARTICLES, nobs)
            proposal[:, side] = np.sqrt(1 - steps[side] ** 2) * paths[:, side] + steps[side] * fresh
            proposed = smoothed(proposal)
            accepted = proposed <= quantiles[-1]
            paths[accepted], values[accepted] = proposal[accepted], proposed[accepted]
            steps[side] = min(steps[side] * np.exp(accepted.mean() - 0.3), 1)
        quantiles.append(np.quantile(values, 0.25))
    return np.log(quantiles)[::-1].round(4).tolist()


def make():
    table = {"nobs": NOBS, "correlation": CORRELATIONS, "probability": (PLAIN + DEEP)[::-1]}
    for statistic in STATISTICS:
        cells = Parallel(-1)(
            delayed(log_quantiles)(statistic, n, c) for n in NOBS for c in CORRELATIONS
        )
        table[statistic] = np.reshape(cells, (len(NOBS), len(CORRELATIONS), -1)).tolist()
    text = json.dumps(table).replace("], ", "],\n")
    Path(tail.__file__).with_name("tail.json").write_text(text + "\n")


def share_below(statistic, nobs, correlation, samples, levels):
    """How often the p-value, with its correlation estimated from signs, falls below each level."""
    rng, counts = (
        np.random.default_rng([1, nobs, round(100 * correlation)]),
        np.zeros(len(levels)),
    )
    for _ in range(samples // 2000):
        paths = walks(rng, 2000, 2, nobs)
        total, spread = np.abs(np.diff(paths)).swapaxes(0, 1)
        agree = np.sign(np.sqrt(1 + correlation) * total - np.sqrt(1 - correlation) * spread)
        length = np.full(2000, float(nobs))
        values = statistic_of(paths, correlation, statistic)
        pvalues = tail.pvalues(
            statistic, values, length, length, np.sin(np.pi / 2 * agree.mean(axis=1))
        )
        counts += (pvalues[:, None] <= levels).sum(axis=0)
    return counts / samples


def check():
    levels = np.array([0.05, 1e-3, 1e-4, 1e-5])
    cells = [
        (s, *cell)
        for s in STATISTICS
        for cell in [(100, 0.0, 4 * 10**6), (100, 0.6, 4 * 10**6), (1000, 0.6, 4 * 10**5)]
    ]
    shares = Parallel(-1)(delayed(share_below)(*cell, levels) for cell in cells)
    print(
        "statistic, rows, correlation, samples; share of p-values below each level, over that level"
    )
    print(" " * 28, levels)
    for cell, share in zip(cells, shares, strict=True):
        print(f"{cell!s:30}", (share / levels).round(2))


if __name__ == "__main__":
    {"make": make, "check": check}[sys.argv[1]]()
