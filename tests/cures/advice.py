"""Provoking a message, and doing what it says.

A situation is a call with keywords. A cure is the keywords to change, or a function that takes
them from the message's text.
"""

import ast
import io
import re
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from statsmodels.stats.contrast import ContrastResults

import smconon
from smconon import simulate

CYCLES = simulate.common_cycle(120)
CURVED = simulate.conon(300)
SHIFTED = simulate.cotrend(200)
LINKED = simulate.induced_order(200)
NOISE = pd.Series(np.random.default_rng(1).normal(size=300), name="noise")
FIT_KEYWORDS = ("n_vectors", "n_common", "method", "inference", "reps", "signif", "n_jobs")


def fitted(model, data, then=None, saved=False, rows=None, **options):
    """Build a model on the first `rows`, fit it, perhaps save and load it, and `then` use it."""
    of_fit = {name: options.pop(name) for name in FIT_KEYWORDS if name in options}
    results = model(data[:rows], **options).fit(**of_fit)
    if saved:
        file = io.BytesIO()
        results.save(file)
        results = smconon.load(file)
    return results if then is None else then(results)


quickly = partial(fitted, reps=19)
cycles = partial(quickly, model=smconon.CommonCycleVECM, data=CYCLES, coint_rank=1, n_vectors=0)
conon = partial(quickly, model=smconon.CoNonLinearVECM, data=CURVED, n_vectors=2)
cotrend = partial(quickly, model=smconon.NonparamCotrend, data=SHIFTED, n_vectors=2)
induced = partial(quickly, model=smconon.InducedOrderCoint, data=LINKED, n_vectors=1)


def pasted(keyword, message):
    """The list, text or number that a message gives as `keyword=`."""
    # The first sentence may quote the user's own keywords.
    _, cures = message.split(". ", 1)
    value = re.search(rf"\b{keyword}=(\[.*?\]|'.*?'|\d+)", cures)
    return ast.literal_eval(value[1])


def paste(keyword):
    return lambda message: {keyword: pasted(keyword, message)}


def cases(*names, **others):
    """A cure for each of these values of `deterministic`."""
    return {name: {"deterministic": name, **others} for name in names}


def number_after(words, message):
    return int(re.search(rf"{words} (\d+)", message)[1])


def shown(result):
    """The text of any summary."""
    if isinstance(result, ContrastResults) or not hasattr(result, "summary"):
        return ""
    summary = result.summary()
    return " ".join([*summary.notes, *str(summary).split()])


def heard(situation):
    """All that a call says: its warnings, and its error or its summary."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            said = shown(situation())
        except (ValueError, NotImplementedError, ImportError) as error:
            said = str(error)
    pyplot.close("all")
    return " ".join([*(str(warning.message) for warning in caught), said])


def numbers(result):
    """What a user would read off a result."""
    if isinstance(result, pyplot.Figure):
        return [y for ax in result.axes for line in ax.lines for y in line.get_ydata()]
    if isinstance(result, smconon.RankTestResults | smconon.CointRankTestResults):
        return result.table.loc[result.table["note"] == "", "pvalue"]
    if isinstance(result, smconon.MatrixRankTestResults):
        return result.table["pvalue"]
    for name in ("pvalue", "llf", "orth_irfs", "decomp", "transitory", "vectors"):
        if hasattr(result, name):
            return getattr(result, name)
    return result


def offers(name, pattern, situation, **cures):
    """A row for each cure of the message that `pattern` recognises."""
    return [pytest.param(pattern, situation, cure, id=f"{name}-{x}") for x, cure in cures.items()]


def check_cure(pattern, situation, cure):
    message = heard(situation)
    assert re.search(pattern, message), message
    changes = cure(message) if callable(cure) else cure
    # Any error or warning from here on fails the test.
    result = situation(**changes)
    assert not re.search(pattern, shown(result))
    values = np.asarray(numbers(result), dtype=float)
    pyplot.close("all")
    assert values.size
    assert np.isfinite(values).all()
