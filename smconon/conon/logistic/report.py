"""The tables and sentences of the logistic model's summary."""

import math

import numpy as np
import pandas as pd
from scipy.stats import norm

from smconon.base.specification import normalization_notes
from smconon.conon.logistic.fitted import FittedLogistic
from smconon.inference.notes import Caution, Conclusion
from smconon.inference.outcomes import Outcome
from smconon.inference.settings import Settings
from smconon.numerics.recursion import half_life
from smconon.reports import phrases
from smconon.reports.latex import Typeset
from smconon.reports.summary import Table, coefficients_table, estimates_table, relations_table
from smconon.vecm.fits.parameters import MAX_PARAMETERS
from smconon.vecm.testing.volatility import notes_on_volatility

# Another transition variable is named as a rival if its log-likelihood is this close to the best.
_RIVAL_GAP = 2.0
# The sample reaches a regime if g comes this close to 0, or to 1.
_REGIME_GAP = 0.1
_MANY_TIES = 0.05
# With this error, the interval of a relation's standardised coefficient is about ±1.
_VAGUE = 0.5
# A gap is watched for so many periods after it has halved. Any root above 1 reopens it at last.
_WATCHED_PERIODS = 12
_SPEEDS = (
    "A speed is a series' change per unit of the relation's gap in the period before. A half-life "
    "is the time until a gap first halves, if the regime lasts."
)
_LOGISTIC = Typeset(
    "g(z) = 1 / (1 + exp(-slope * (z - location)))",
    r"$g(z) = 1 / (1 + \exp(-\textrm{slope}\,(z - \textrm{location})))$",
)


def regime_frames(fit: FittedLogistic) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What `TransitionResults.regimes` shows, and the standard errors of its speeds."""
    nobs = fit.vecm.design.nobs
    high = int((fit.g > 0.5).sum())
    rows = {"dates": [nobs - high, high, np.nan], "share": [1 - high / nobs, high / nobs, np.nan]}
    errors = {}
    speeds = fit.parameters.matrices["speeds"]
    has_errors = fit.parameters.size <= MAX_PARAMETERS
    speed_errors = fit.parameters.stderr("speeds") if has_errors else speeds * np.nan
    half_lives = np.array([list(map(half_life, fit.gap_paths(weight))) for weight in (0, 1)])
    for j, relation in enumerate(fit.estimate.names):
        for i, name in enumerate(fit.vecm.data.names):
            rows[f"speed.{name}.{relation}"] = list(speeds[:, j, i])
            errors[f"speed.{name}.{relation}"] = speed_errors[:, j, i]
        rows[f"half_life.{relation}"] = [*half_lives[:, j], np.nan]
    columns = ["low", "high", "difference"]
    values = pd.DataFrame.from_dict(rows, "index", float, columns)
    return values, pd.DataFrame.from_dict(errors, "index", float, columns).reindex(values.index)


def regimes_table(fit: FittedLogistic, values: pd.DataFrame, errors: pd.DataFrame) -> Table:
    """`regime_frames` as a paper would print them."""
    dates = [f"{values.at['dates', x]:.0f} ({values.at['share', x]:.0%})" for x in ("low", "high")]
    rows = [["Dates", *dates, ""]]
    for relation in fit.estimate.names:
        for name in fit.vecm.data.names:
            key = f"speed.{name}.{relation}"
            cells = map(phrases.with_error, values.loc[key], errors.loc[key])
            rows.append([f"Speed of {name} to {relation}", *cells])
        low, high, _ = values.loc[f"half_life.{relation}"]
        rows.append([f"Half-life of {relation}", _periods(low), _periods(high), ""])
    header = ["", fit.regime_label("low"), fit.regime_label("high"), "difference"]
    return Table("Regimes, with standard errors in brackets", header, rows)


def _periods(half_life: float) -> str:
    return f"{half_life:.1f} periods" if np.isfinite(half_life) else "does not halve"


def transition_table(fit: FittedLogistic, table: pd.DataFrame, unbounded: list[str]) -> Table:
    """The slope and the location, or for a threshold the location alone."""
    title: str = _LOGISTIC
    labels = {"slope": "slope", "location": "location"}
    if fit.is_threshold:
        title = "g(z) = 1 above the threshold, 0 below"
        labels = {"location": "threshold"}
    if fit.options.location is not None:
        labels["location"] += " (fixed)"
    return estimates_table(title, labels.values(), table.loc[list(labels)], unbounded)


def unbounded_parameters(intervals: pd.DataFrame) -> list[str]:
    """Those whose profile interval reaches an end of the search's range."""
    is_unbounded = np.isinf(intervals).any(axis=1)
    is_unbounded["slope"] |= intervals.at["slope", "lower"] == 0
    return list(intervals.index[is_unbounded])


def notes_on_intervals(intervals: pd.DataFrame, errors: pd.Series, settings: Settings) -> list[str]:
    """A caution for standard errors that mislead, and the source of the intervals' cut-offs."""
    notes: list[str] = []
    unbounded = unbounded_parameters(intervals)
    if np.isnan(errors["slope"]):
        # The fit is reported as a step, which has no slope to bound.
        unbounded = [name for name in unbounded if name != "slope"]
    if unbounded:
        has_errors = np.isfinite(errors[unbounded]).any()
        advice = "and not the standard error" if has_errors else "beside the estimate"
        notes.append(
            Caution(
                f"the data do not bound the {' or the '.join(unbounded)}. Report the profile "
                f"interval, {advice}."
            )
        )
    if settings.simulates:
        notes.append(f"The profile intervals' cut-offs are bootstrapped (seed {settings.seed}).")
    else:
        notes.append(
            Caution(
                "the profile intervals' cut-offs are asymptotic, and in 200 rows they miss the "
                "truth one time in four. Use profile_conf_int(inference='bootstrap')."
            )
        )
    return notes


def notes_on_time(fit: FittedLogistic, interval: pd.Series) -> list[str]:
    """The location's profile interval in dates, where the variable is time."""
    first, last = map(fit.date_at, interval)
    if first is None or last is None:
        return []
    return [f"Time counts the rows. The location's profile interval runs from {first} to {last}."]


def coefficient_tables(
    adjustment: pd.DataFrame, theta: pd.DataFrame, loadings: pd.DataFrame
) -> list[Table]:
    """The adjustment in each regime, the components' coefficients Θ, and the loadings ξ."""
    labels = [f"{regime}: D({name})" for regime, name in adjustment.index]
    weights = phrases.rows(loadings.index, loadings, "{:.5g}".format)
    return [
        Table(
            "Adjustment to each lagged level, by regime",
            ["", *adjustment],
            phrases.rows(labels, adjustment),
        ),
        relations_table("Common components: g(z) times these lagged levels", theta),
        Table("Loadings of the equations on the components", ["", *loadings], weights),
    ]


def main_coefficients(table: pd.DataFrame) -> Table:
    """The coefficients of the relations, the cofeatures and the components."""
    shown = table[~table.index.str.startswith(("gamma.", "det_coef.", "zeta.", "psi."))]
    return coefficients_table("Coefficients", shown["coef"], shown["std err"], norm)


def _decision(fit: FittedLogistic, linearity: Outcome | None, signif: float) -> str:
    if fit.estimate.restriction is not None:
        return "Whether the two regimes differ is for the unrestricted fit's test_linearity()."
    if linearity is None:
        return "Whether the two regimes differ is for test_linearity() to say."
    level = phrases.percent(signif)
    pvalue = phrases.p_equals(linearity.pvalue)
    if linearity.rejects(signif):
        return f"At the {level} level test_linearity() rejects that the two are alike ({pvalue})."
    return (
        f"At the {level} level test_linearity() does not reject that the two are alike ({pvalue})."
    )


def notes_on_ties(fit: FittedLogistic) -> list[str]:
    """Where the dates go on which the variable is at the threshold."""
    name = fit.variable.name
    if fit.options.threshold:
        count = int((np.abs(fit.z - fit.terms.location) <= fit.terms.tie).sum())
        dates = phrases.counted(count, "date")
        note = f"The low regime includes the {dates} on which {name} is {fit.location_in_words()}."
        return [note] if count else []
    is_between = (fit.g > _REGIME_GAP) & (fit.g < 1 - _REGIME_GAP)
    if not fit.is_threshold or is_between.mean() < _MANY_TIES:
        return []
    return [
        Caution(
            f"on {is_between.sum()} dates {name} is at the threshold, and this fit puts them "
            "between the regimes. Pass threshold=True to put them in one."
        )
    ]


def _cautions_on_relations(fit: FittedLogistic) -> list[str]:
    """A caution for relations whose coefficients are too uncertain to measure a gap by."""
    if not fit.estimate.count or fit.parameters.size > MAX_PARAMETERS:
        return []
    scales = fit.vecm.data.scales
    errors = fit.parameters.stderr("vectors")[: len(scales)]
    standardised = errors * scales[:, None] / scales[fit.estimate.rows]
    vague = np.array(fit.estimate.names)[standardised.max(axis=0) > _VAGUE]
    if not len(vague):
        return []
    return [
        Caution(
            f"the data hardly pin down {' or '.join(vague)}, so the half-life of its gap means "
            "little. If theory gives the relation, impose it with test_restriction(H).restricted."
        )
    ]


def _cautions_on_half_lives(fit: FittedLogistic) -> list[str]:
    """A caution for each gap that halves, and soon after is larger than it was at first."""
    cautions: list[str] = []
    for weight, regime in enumerate(("low", "high")):
        for name, left in zip(fit.estimate.names, fit.gap_paths(weight), strict=True):
            periods = half_life(left)
            if math.isinf(periods):
                continue
            if np.abs(left[math.ceil(periods) :][:_WATCHED_PERIODS]).max() > 1:
                cautions.append(
                    Caution(
                        f"in the {regime} regime a gap in {name} halves, but then grows beyond its "
                        "first size. So that half-life is no sign of a lasting correction."
                    )
                )
    return cautions


def sentences(
    fit: FittedLogistic,
    candidates: pd.Series,
    cautions: list[str],
    linearity: Outcome | None,
    signif: float,
) -> list[str]:
    """The conclusion, then the search's `cautions` and any others, then notes."""
    name = fit.variable.name
    g = fit.g
    conclusion = Conclusion(
        f"this fit lets the dynamics change as {name} passes {fit.location_in_words()}, and it "
        f"lies above that on {np.mean(g > 0.5):.0%} of the dates. "
        f"{_decision(fit, linearity, signif)}"
    )
    gaps = (fit.llf - candidates).drop(name)
    if len(gaps) and gaps.min() < _RIVAL_GAP:
        conclusion += (
            f" The data hardly prefer it to {gaps.idxmin()}, whose log-likelihood is "
            f"{gaps.min():.2f} lower."
        )
    notes: list[str] = [conclusion, *map(phrases.caution, cautions)]
    if g.min() > _REGIME_GAP or g.max() < 1 - _REGIME_GAP:
        notes.append(
            Caution(
                f"in the sample g only runs from {g.min():.2f} to {g.max():.2f}, so the "
                "regimes' adjustment and roots, which are those at 0 and 1, are extrapolations."
            )
        )
    if fit.estimate.count:
        notes.append(_SPEEDS)
    notes += notes_on_ties(fit) + _cautions_on_relations(fit) + _cautions_on_half_lives(fit)
    notes += normalization_notes(fit.estimate, fit.spec) + fit.cofeature_notes()
    return notes + notes_on_volatility(fit.vecm)
