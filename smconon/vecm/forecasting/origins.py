"""Refitting a model at each past date, and forecasting from there."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from smconon.base.rows import Rows
from smconon.inference.notes import Caution
from smconon.inference.settings import Settings
from smconon.inference.tasks import run_tasks
from smconon.inputs.dates.labels import place, span
from smconon.inputs.formula.recipe import Recipe
from smconon.inputs.options import quoted, whole_number
from smconon.inputs.warnings import SmcononWarning, warn
from smconon.numerics.linalg import Array, independent_columns
from smconon.vecm.forecasting.backtest import BacktestResults, accuracy_table
from smconon.vecm.forecasting.forecasts import ForecastResults
from smconon.vecm.forecasting.outline import Outline
from smconon.vecm.future.positions import row_at
from smconon.vecm.future.regressors import OUTSIDE_ROLES


class Prediction(NamedTuple):
    """A forecast and the ends of its interval, each (steps, n)."""

    mean: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, forecast: ForecastResults, alpha: float) -> "Prediction":
        lower, upper = np.hsplit(forecast.conf_int(alpha).to_numpy(), 2)
        return cls(forecast.predicted_mean.to_numpy(), lower, upper)

    @classmethod
    def without_bands(cls, mean: Array) -> "Prediction":
        return cls(mean, mean * np.nan, mean * np.nan)


class _Forecaster(Protocol):
    @property
    def _rows(self) -> Rows: ...

    def _refitted(self, rows: Rows, **options: Any) -> Self: ...

    def _prediction(self, steps: int, futures: dict[str, Any]) -> Prediction: ...

    def _outline(self) -> Outline: ...


class _AtOrigin(NamedTuple):
    """What one origin gives. `arrays` holds several measures, each (steps, n), by name."""

    arrays: dict[str, Array]
    counts: dict[str, int]
    warnings: list[str]


def run_backtest(
    results: _Forecaster, start: Any, steps: int, window: int | None, settings: Settings
) -> BacktestResults:
    rows = results._rows  # noqa: SLF001
    index = rows.sample.index
    origins = _origins(index, start, window)
    outline = results._outline()  # noqa: SLF001
    if window is not None:
        outline = outline.with_details([f"window={window}"])
    # The origins are spread over the workers, and make the progress bar's units.
    keywords = replace(settings, n_jobs=1, progress=False).keywords
    tasks = [partial(_at_origin, results, outline, row, steps, window, keywords) for row in origins]
    found = run_tasks(tasks, [1] * len(tasks), "origins", settings.n_jobs, settings.progress)

    dates = index[origins].to_flat_index().rename("origin")
    lengths = [len(x.arrays["forecast"]) for x in found]
    steps_ahead = pd.Index(np.concatenate([np.arange(n) + 1 for n in lengths]), name="step")
    by_origin = pd.MultiIndex.from_arrays([dates.repeat(lengths), steps_ahead])
    series = rows.sample.names("endog")
    frames = {
        name: pd.DataFrame(np.vstack([x.arrays[name] for x in found]), by_origin, series)
        for name in found[0].arrays
    }
    ranks = pd.DataFrame([x.counts for x in found], dates)
    sample = "all the rows" if window is None else f"the {window} rows"
    notes = [
        f"The model was fitted again to {sample} up to each of {len(origins)} origins, "
        f"{span(index[origins])}.",
        *_notes_on_choices(outline, ranks),
        *_cautions_on_leaks(rows),
    ]
    warned = [(row, x.warnings[0]) for row, x in zip(origins, found, strict=True) if x.warnings]
    if warned:
        row, text = warned[0]
        count = f"{len(warned)} of {len(origins)} origins gave a warning."
        caution = f"{count} At {place(index, row)}: {text}"
        warn(caution, SmcononWarning)
        notes.append(Caution(caution))
    errors = frames["actual"] - frames["forecast"]
    table = accuracy_table(frames)
    ranks = ranks.drop(columns="k_ar_diff")
    return BacktestResults(
        table, errors, frames["forecast"], ranks, outline, settings.signif, notes
    )


def _origins(index: pd.Index, start: Any, window: int | None) -> list[int]:
    first = row_at(index, start, "start")
    if not 0 <= first < len(index) - 1:
        raise ValueError(
            f"start={start!r} must be a date of the sample, {span(index)}, with a later one to "
            "forecast. Choose one that leaves enough rows to fit the model to."
        )
    if window is not None:
        cure = f"The data have {first + 1} rows up to start, so a longer window needs a later one."
        whole_number("window", window, 2, first + 1, cure)
    return list(range(first, len(index) - 1))


def _at_origin(
    results: _Forecaster,
    outline: Outline,
    origin: int,
    steps: int,
    window: int | None,
    keywords: dict[str, Any],
) -> _AtOrigin:
    rows = results._rows  # noqa: SLF001
    first = 0 if window is None else origin + 1 - window
    steps = min(steps, len(rows.sample.rows) - 1 - origin)
    with warnings.catch_warnings(record=True, action="always", category=SmcononWarning) as caught:
        try:
            known = _without_redundant_columns(rows.between(first, origin), outline)
            fit = results._refitted(known, **keywords)  # noqa: SLF001
            later = _later_rows(rows, fit._rows, origin, steps)  # noqa: SLF001
            futures = {role: later[role] for role in OUTSIDE_ROLES if role in later}
            prediction = fit._prediction(steps, futures)  # noqa: SLF001
        except ValueError as error:
            raise ValueError(
                f"The backtest fails at the origin {place(rows.sample.index, origin)}. If the rows "
                f"up to there are too few, use a later start or a longer window. {error}"
            ) from error
    past = fit._rows.sample.values("endog")  # noqa: SLF001
    drift = np.diff(past, axis=0).mean(axis=0)
    arrays = {
        "actual": later["endog"].to_numpy(),
        "forecast": prediction.mean,
        "lower": prediction.lower,
        "upper": prediction.upper,
        "walk": np.tile(past[-1], (steps, 1)),
        "walk_with_drift": past[-1] + np.arange(1, steps + 1)[:, None] * drift,
    }
    assert caught is not None
    texts = [str(x.message) for x in caught if issubclass(x.category, SmcononWarning)]
    return _AtOrigin(arrays, fit._outline().counts, texts)  # noqa: SLF001


def _without_redundant_columns(known: Rows, outline: Outline) -> Rows:
    """Without any dummy whose effect these rows cannot tell from that of the terms before it.

    One that has yet to vary is the usual case. No forecaster could have known its effect.
    """
    given = dict(known.sample.given)
    lags = outline.counts["k_ar_diff"]
    time = np.arange(max(len(known.sample.rows) - lags - 1, 0), dtype=float)
    powers = [power for power, name in enumerate(["const", "trend"]) if name in outline.features]
    terms = time[:, None] ** np.array(powers)
    for role, used_rows in {"exog": slice(lags + 1, None), "exog_coint": slice(lags, -1)}.items():
        if role not in given:
            continue
        first = terms.shape[1]
        terms = np.hstack([terms, known.sample.values(role)[used_rows]])
        kept = [column - first for column in independent_columns(terms) if column >= first]
        names = [given[role].names[column] for column in kept]
        given[role] = replace(given[role], values=given[role].values[:, kept], names=names)
    return known.changed(sample=replace(known.sample, given=given))


def _later_rows(whole: Rows, fitted: Rows, origin: int, steps: int) -> dict[str, pd.DataFrame]:
    """The inputs on the steps after an origin, made by the transforms that were learnt there."""
    sample = whole.sample
    if fitted.sample.index[-1] != sample.index[origin]:
        raise ValueError("The formula looks at later rows, as shift(-1) does. Take that term out.")
    ahead = slice(origin + 1, origin + 1 + steps)
    columns = pd.concat([sample.frame(role).iloc[ahead] for role in sample.given], axis=1)
    # Without their labels, the rows are taken in order, whatever holidays lie between them.
    later = {name: column.to_numpy() for name, column in columns.items()}
    transform = fitted.transform
    recipe = whole.formula.recipe
    if transform is not None and recipe is not None:
        # A category's dummy learns nothing, and must stay zero for a category that is new.
        dummies = [name for name in later if _is_dummy(name, recipe)]
        transform = replace(transform, names=[x for x in transform.names if x not in dummies])
        positions = sample.rows[ahead]
        first = sample.rows[origin] + 1
        originals = recipe.data[transform.sources].iloc[first : positions[-1] + 1]
        made = transform.after_sample(originals).iloc[positions - first]
        later |= {name: column.to_numpy() for name, column in made.items()}
    frames = {}
    for role in fitted.sample.given:
        past = fitted.sample.frame(role)
        frames[role] = pd.DataFrame({name: later[name] for name in past})
        # A dummy that has served as the constant must go on doing so.
        for name in past.columns[past.nunique() == 1]:
            frames[role][name] = past[name].iloc[-1]
    return frames


def _is_dummy(name: str, recipe: Recipe) -> bool:
    sources = recipe.sources.get(name, [])
    return bool(sources) and set(sources) <= set(recipe.categories)


def _notes_on_choices(outline: Outline, ranks: pd.DataFrame) -> list[str]:
    notes = []
    for name in outline.counts:
        shares = ranks[name].value_counts(normalize=True)
        found = ", ".join(f"{count} at {share:.0%}" for count, share in shares.items())
        if name in outline.chosen:
            notes.append(f"Its test chose {name} again each time: {found} of the origins.")
        elif len(shares) > 1:
            notes.append(f"The cointegrating rank limits {name}, which was {found} of the origins.")
    held = [f"{name}={n}" for name, n in outline.counts.items() if name not in outline.chosen]
    notes.append(
        f"It kept {', '.join(held)} and any restrictions. If you chose those on the whole sample, "
        "the forecasts look better than they would have been."
    )
    return notes


def _cautions_on_leaks(rows: Rows) -> list[str]:
    """What the forecasts may know of the time after their origins."""
    cautions: list[str] = []
    outside = [name for role in OUTSIDE_ROLES for name in rows.sample.names(role)]
    if outside:
        cautions.append(
            Caution(
                f"the forecasts were given the actual future of {quoted(outside)}. Unless that "
                "was known in advance, they look better than any that could have been made."
            )
        )
    if rows.transform is not None and rows.formula.recipe is None:
        cautions.append(
            Caution(
                "these results cannot evaluate their formula again, so a transform such as "
                "center(x) knows the whole sample. Build the model from its formula to avoid that."
            )
        )
    return cautions
