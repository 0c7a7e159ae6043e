"""Random numbers addressed by replication, so that chunking cannot change them."""

import math

import numpy as np
from scipy.special import ndtri

from smconon.numerics.linalg import Array


class Noise:
    """The random numbers of `count` replications, from replication `first` on.

    Each call reads a stream of its own, in which every replication owns a stretch of fixed
    length. A replication's numbers therefore depend only on the seed and its position.
    """

    def __init__(self, seed: int, first: int, count: int) -> None:
        self.seed = seed
        self.first = first
        self.count = count
        self._calls = 0

    def _stream(self, words: int) -> np.random.PCG64:
        self._calls += 1
        # The key keeps these streams apart from data that a user drew with the same seed.
        stream = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(self._calls, 0)))
        stream.advance(self.first * words)
        return stream

    def signs(self, length: int) -> Array:
        """Rademacher signs, (count, length), as small integers."""
        words = math.ceil(length / 64)
        raw = self._stream(words).random_raw((self.count, words)).astype("<u8")
        return 1 - 2 * np.unpackbits(raw.view(np.uint8), axis=1, count=length).view(np.int8)

    def uniform(self, *shape: int) -> Array:
        """Uniform numbers on [0, 1), (count, *shape)."""
        return np.random.Generator(self._stream(math.prod(shape))).random((self.count, *shape))

    def normal(self, *shape: int) -> Array:
        """Standard normal numbers, (count, *shape)."""
        # NumPy's own sampler uses a varying number of words for each value.
        return ndtri(np.maximum(self.uniform(*shape), 2.0**-54))

    def positions(self, size: int, length: int) -> Array:
        """Integers below `size`, (count, length), for resampling with replacement."""
        return (self.uniform(length) * size).astype(np.intp)
