"""The tables and sentences of the logistic model's summary."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from smconon.base.specification import normalization_notes
from smconon.conon.logistic.fitted import FittedLogistic
from smconon.inference.notes import Caution, Conclusion
from smconon.inference.settings import Settings
from smconon.reports import phrases
from smconon.reports.latex import Typeset
from smconon.reports.summary import Table, coefficients_table, estimates_table, relations_table
from smconon.vecm.testing.volatility import notes_on_volatility

# Another transition variable is named as a rival if its log-likelihood is this close to the best.
_RIVAL_GAP = 2.0
# The sample reaches a regime if g comes this close to 0, or to 1.
_REGIME_GAP = 0.1
_LOGISTIC = Typeset(
    "g(z) = 1 / (1 + exp(-slope * (z - location)))",
    r"$g(z) = 1 / (1 + \exp(-\textrm{slope}\,(z - \textrm{location})))$",
)


def transition_table(table: pd.DataFrame, is_threshold: bool, unbounded: list[str]) -> Table:
    """The slope and the location, or for a threshold the location alone."""
    title: str = _LOGISTIC
    if is_threshold:
        title = "g(z) = 1 above the threshold, 0 below"
        table = table.loc[["location"]].set_axis(["threshold"])
    return estimates_table(title, table.index, table, unbounded)


def unbounded_parameters(intervals: pd.DataFrame) -> list[str]:
    """Those whose profile interval reaches an end of the search's range."""
    is_unbounded = np.isinf(intervals).any(axis=1)
    is_unbounded["slope"] |= intervals.at["slope", "lower"] == 0
    return list(intervals.index[is_unbounded])


def notes_on_intervals(intervals: pd.DataFrame, errors: pd.Series, settings: Settings) -> list[str]:
    """A caution for standard errors that mislead, and the source of the intervals' cut-offs."""
    notes: list[str] = []
    misleading = [name for name in unbounded_parameters(intervals) if np.isfinite(errors[name])]
    if misleading:
        notes.append(
            Caution(
                f"the data do not bound the {' or the '.join(misleading)}. Report the profile "
                "interval, and not the standard error."
            )
        )
    if settings.simulates:
        notes.append(f"The profile intervals' cut-offs are bootstrapped (seed {settings.seed}).")
    else:
        notes.append(
            Caution(
                "the profile intervals' cut-offs are asymptotic, and in 200 rows they miss the "
                "truth one time in four. The default bootstrap corrects that."
            )
        )
    return notes


def regime_tables(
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


def sentences(fit: FittedLogistic, candidates: pd.Series, cautions: list[str]) -> list[str]:
    """The conclusion, then the search's `cautions` and any others, then notes."""
    name = fit.variable.name
    g = fit.g
    conclusion = Conclusion(
        f"the dynamics change as {name} passes {fit.terms.location:.4g}, and it lies "
        f"above that on {np.mean(g > 0.5):.0%} of the dates."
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
    notes += normalization_notes(fit.estimate, fit.spec) + fit.cofeature_notes()
    return notes + notes_on_volatility(fit.vecm)
