"""What the benchmarks share. Import it first, since it limits BLAS to one thread."""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import subprocess
import sys
import timeit
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
sys.path[1:1] = str(TESTS), str(TESTS / "studies")


def best(function, number=1, repeat=5):
    return min(timeit.repeat(function, number=number, repeat=repeat)) / number


def duration(seconds):
    if seconds >= 1:
        return f"{seconds:.1f} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"


def compare(work, ours, peer, theirs):
    return work, duration(ours), peer, duration(theirs), f"{theirs / ours:.3g}"


def started(code, package=TESTS.parent):
    start = "import resource, time, smconon; from smconon import *\n"
    command = [sys.executable, "-W", "ignore", "-c", start + code]
    return subprocess.Popen(command, cwd=package, stdout=subprocess.PIPE)


def in_new_process(code, package=TESTS.parent):
    """The number that a fresh interpreter prints."""
    return float(started(code, package).communicate()[0])


def timed(setup, work):
    return f"{setup}\nstart = time.perf_counter()\n{work}\nprint(time.perf_counter() - start)"


def first_call(setup, work, package=TESTS.parent, repeat=3):
    return min(in_new_process(timed(setup, work), package) for _ in range(repeat))


def in_turn(*codes):
    """The best of three times for each. Taking turns spreads any slow spell over both."""
    rounds = [list(map(in_new_process, codes)) for _ in range(3)]
    return map(min, zip(*rounds, strict=True))
