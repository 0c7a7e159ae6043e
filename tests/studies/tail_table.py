"""Make the tables of quantiles that `screen_pairs` uses, or check them.

    python tests/studies/tail_table.py make     # writes smconon/induced/screening/tail.json
    python tests/studies/tail_table.py trend    # writes smconon/induced/screening/trend.json
    python tests/studies/tail_table.py check    # against plain simulation

Down to 0.01 the quantiles come from plain simulation. Below that they come from subset
simulation (Au and Beck 2001): keep the smallest quarter of the samples, refill by Markov steps
that leave the walks' distribution unchanged, and repeat.

The second table has the quantiles among pairs that trend alike, whether by chance or by drift.
"""

import itertools
import json
import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from smconon.induced.screening import tail
from smconon.induced.statistics import (
    STATISTICS,
    index_weights,
    order_statistic,
    order_statistics,
    ranks_like,
)

NOBS = [16, 32, 64, 128, 256, 512, 1024]
CORRELATIONS = [0.0, 0.25, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999]
PLAIN = [1.0, 0.99, 0.9, 0.75, 0.5, 0.3, 0.2, 0.1, 0.05, 0.025, 0.01]
DEEP = [0.01 * 0.25**level for level in range(1, 13)]
FIRST_STAGE, PARTICLES, MOVES = 20_000, 800, 6
TREND_NOBS, TREND_SAMPLES, TREND_LEVELS = 512, 200_000, [0.005, *PLAIN[:0:-1]]
# Bands of the mean rank correlation with time, as its inverse hyperbolic tangent.
TREND_EDGES = np.linspace(0, 3.9, 14)


def ranks_of(paths, correlation, drift=0.0):
    """Of the walks whose sum and difference are the two `paths`, scaled."""
    total, spread = (
        np.sqrt(1 + correlation) * paths[:, 0] + drift,
        np.sqrt(1 - correlation) * paths[:, 1],
    )
    nobs = paths.shape[-1]
    return ranks_like(
        np.stack([total + spread, total - spread], 1), np.arange(nobs) - (nobs - 1) / 2
    )


def statistic_of(paths, correlation, statistic):
    return order_statistic(ranks_of(paths, correlation), statistic)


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
    write(table, "tail.json")


def write(table, name):
    text = json.dumps(table).replace("], ", "],\n")
    Path(tail.__file__).with_name(name).write_text(text + "\n")


def trend_quantiles(correlation):
    """Log quantiles (statistics, levels): of driftless walks, and then in each band of trend."""
    rng, time = np.random.default_rng([2, round(1000 * correlation)]), np.arange(TREND_NOBS)
    values, trends = [], []
    for part in range(TREND_SAMPLES // 1000):
        # Every other batch drifts, to fill the bands that chance seldom reaches.
        drift = part % 2 * 11 * rng.random((1000, 1)) * time / np.sqrt(TREND_NOBS)
        ranks = ranks_of(walks(rng, 1000, 2, TREND_NOBS), correlation, drift)
        first, second = (ranks @ time).T / (ranks[0, 0] @ ranks[0, 0])
        trends.append(np.abs(first + index_weights(ranks)[:, 0] * second) / 2)
        values.append(order_statistics(ranks))
    values, trends = np.array(values), np.arctanh(trends)
    bands = [(low <= trends) & (trends < high) for low, high in itertools.pairwise(TREND_EDGES)]
    samples = [values[::2].reshape(-1, 2), *(values[band] for band in bands)]
    return [np.log(np.quantile(sample, TREND_LEVELS, axis=0)).T for sample in samples]


def trend():
    correlations = CORRELATIONS[:6]
    cells = np.round(Parallel(-1)(map(delayed(trend_quantiles), correlations)), 4)
    centres = np.tanh(np.convolve(TREND_EDGES, [0.5, 0.5], "valid")).round(6).tolist()
    table = {"correlation": correlations, "trend": centres}
    for position, statistic in enumerate(STATISTICS):
        table[statistic] = cells[:, 1:, position].tolist()
        table[f"{statistic}, driftless"] = cells[:, 0, position].tolist()
    write(table, "trend.json")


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
    {"make": make, "trend": trend, "check": check}[sys.argv[1]]()
