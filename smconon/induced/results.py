"""The results of the induced-order model."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from smconon.base.model import CommonFeatureModel
from smconon.base.new_data import needs_refit
from smconon.base.results import CommonFeatureResults
from smconon.base.rows import Rows
from smconon.base.specification import Estimate
from smconon.hypotheses.hypothesis import Hypothesis
from smconon.hypotheses.restriction import Restriction
from smconon.induced import hypothesis_tests
from smconon.induced.cautions import cautions
from smconon.induced.link.attractor import Attractor
from smconon.induced.link.linearity import linearity_test
from smconon.induced.plots import draw_link, draw_ranks
from smconon.induced.specification import InducedOrderSpecification
from smconon.induced.statistics import STATISTICS, index_ranks, order_statistic, ranks_among
from smconon.inference.notes import Caution
from smconon.inference.settings import InferenceOptions, Settings
from smconon.inputs.dates.labels import place
from smconon.inputs.options import flag, whole_number
from smconon.numerics.linalg import Array
from smconon.reports import phrases
from smconon.reports.latex import joined
from smconon.reports.plotting import draw_lines, literal, panels
from smconon.reports.rank_tests import RankTestResults
from smconon.reports.single_tests import HypothesisTestResults, RestrictionTestResults, UnderNull
from smconon.reports.summary import Table, relations_table
from smconon.storage.records import storable


@storable("InducedOrderResults")
class InducedOrderResults(CommonFeatureResults[InducedOrderSpecification, Estimate]):
    """The test and the link, from `InducedOrderCoint.fit`.

    In the ``restricted`` results of `test_restriction`, the statistic, its p-value and the link all
    take their direction from that test's H.

    Attributes
    ----------
    statistic : float
        The distance between the two orderings. Small values reject.
    pvalue : float
        The p-value of the null of no cointegration.
    n_vectors : int
        1 if the fit has a link, and 0 if not.
    n_common : int
        The number of series less `n_vectors`. With more than two series it is only an upper bound
        on the number of stochastic trends, since links among the other series are not tested.
    vectors : DataFrame
        The relation's coefficients on the series' ranks, and not on their levels.
    relations : DataFrame
        That combination of the ranks at each date, with the ranks centred and divided by `nobs`.
    attractor : Attractor
        The estimated monotone link, in the series' own units.
    fittedvalues, resid : Series
        The attractor at each date, and the first series less that.
    order_statistics, distributions : DataFrame
        The data of the paper's Figures 2 and 3.
    nobs : int
        The number of observations.

    See Also
    --------
    InducedOrderCoint : The model, its statistics and their null.

    Examples
    --------
    >>> import smconon
    >>> data = smconon.simulate.induced_order(1000, link=lambda x: -x - x**3 / 100)
    >>> results = smconon.InducedOrderCoint(data, statistic="cvm").fit()
    >>> results.vectors["v1"].to_dict()
    {'y': 1.0, 'x': 1.0}
    """

    def __init__(
        self,
        model: CommonFeatureModel[InducedOrderSpecification],
        estimate: Estimate,
        settings: Settings,
        new_rows: Rows | None = None,
    ) -> None:
        super().__init__(model, estimate, settings, new_rows)
        self._along_H = estimate.restriction is not None
        if estimate.restriction is not None:
            weights = _fixed_weights(estimate.restriction.hypothesis)
            self._spec = replace(self._spec, fixed_weights=weights)

    @property
    @needs_refit
    def statistic(self) -> float:
        """The distance between the two orderings in `rank_test`. Small values reject."""
        spec = self._spec
        return float(order_statistic(spec.ranks, spec.statistic, spec.fixed_weights))

    @property
    @needs_refit
    def pvalue(self) -> float:
        """The p-value of `rank_test`, whose null is no cointegration."""
        return hypothesis_tests.no_link_outcome(self._spec, self._settings).pvalue

    @cached_property
    def attractor(self) -> Attractor:
        """The estimated monotone link, callable on new values.

        It means little unless the test finds a link.
        """
        data = pd.DataFrame(self._data.series, self._data.index, self._data.names, copy=True)
        return Attractor(data, self._spec.weights, replace(self._settings, outcomes={}))

    @property
    def fittedvalues(self) -> pd.Series:
        """The attractor at each date."""
        if self._new_rows is None:
            return self.attractor.fittedvalues
        return self.attractor(self._series.iloc[:, 1:])

    @property
    def _series(self) -> pd.DataFrame:
        return pd.DataFrame(self._new_series, self._rows.sample.index, self._data.names)

    @property
    def resid(self) -> pd.Series:
        """The first series less `fittedvalues`: its gap from the link."""
        return self._series.iloc[:, 0] - self.fittedvalues

    def _new_combined(self) -> Array:
        return ranks_among(self._new_series, self._data.series).T / len(self._data.series)

    def _estimate_under(self, restriction: Restriction) -> Estimate:
        return Estimate(restriction.hypothesis.fixed, [0], restriction, np.empty(0))

    def predict(self, exog: Any = None, transform: bool = True) -> Any:
        """The attractor at new values of the other series; by default, `fittedvalues`.

        A value outside the sample's range gets a `DataWarning`, and a Series that is named after
        another series is refused.

        Parameters
        ----------
        exog : DataFrame, Series or array_like, optional
            Values of the series other than the first, with a row for each point.
        transform : bool
            Whether `exog` holds the data's own columns, for the model's formula to transform.

        Returns
        -------
        Series, ndarray or float
            The long-run value of the first series: a Series if the points have labels, a number
            for a single point, and otherwise an array.
        """
        if exog is None:
            return self.fittedvalues
        formula_transform = self._formula.transform(self._data.sample, self._data.names[1:])
        if flag("transform", transform) and formula_transform is not None:
            exog = formula_transform.for_prediction(exog)
        return self.attractor(exog)

    @cached_property
    def _ordering(self) -> tuple[Array, Array]:
        """The centred ranks of the index, and the rows in its order."""
        ranks = index_ranks(self._spec.ranks, self._spec.weights)
        return ranks, np.argsort(ranks, kind="stable")

    @property
    def order_statistics(self) -> pd.DataFrame:
        """The first series in the order of the others (``induced``) and its own (``sorted``).

        These are the axes of the paper's Figure 2. The index has the date of each induced value.
        """
        y = self._data.series[:, 0]
        _, order = self._ordering
        return pd.DataFrame({"induced": y[order], "sorted": np.sort(y)}, self._data.index[order])

    @property
    def distributions(self) -> pd.DataFrame:
        """The empirical distribution at each of `order_statistics`, as in Figure 3.

        Their largest difference is the "ks" statistic. Ties take their mid-ranks.
        """
        ranks, order = self._ordering
        centred = pd.DataFrame({"induced": self._spec.ranks[0], "sorted": ranks}, self._data.index)
        return (centred.iloc[order] + (len(order) + 1) / 2) / len(order)

    @needs_refit
    def test_restriction(
        self, H: Any, **options: Unpack[InferenceOptions]
    ) -> RestrictionTestResults[Self]:
        """Test for a link in a given direction. Here a rejection supports `H`.

        Parameters
        ----------
        H : str, Series or array_like
            One vector, such as "y - x" for a rising link or "y + x" for a falling one. With more
            than two series, it also fixes the weights on their ranks in the index.
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.

        Returns
        -------
        RestrictionTestResults
            The test. Its ``restricted`` results hold the link in the direction of `H`.

        See Also
        --------
        rank_test : The same test, with the direction estimated.
        test_linearity : Test whether the link is a straight line.

        Notes
        -----
        The null is no cointegration along `H`, and not that `H` is true. For H = (h₁, ..., hₙ),
        the index weights the ranks of series j > 1 by -hⱼ/h₁. With g(t) the rank of the first
        series less that of the index, among T dates, the statistic is the model's choice of::

            ks = max |g(t)| / T,    cvm = Σ g(t)² / T³.

        Small values reject. The p-value is from the same walks as in `rank_test`, but the weights
        are held fixed in every simulated sample. With two series only the signs in `H` matter.

        References
        ----------
        Escribano, A., Santos, M. T. and Sipols, A. E. (2008). Testing for cointegration using
        induced-order statistics. *Computational Statistics* 23, 131-151.
        """
        settings = self._updated(options)
        hypothesis = self._read_hypothesis(H)
        restriction = Restriction(hypothesis, 1, {}, self._data.n - 1)
        restricted = type(self)(self._model, self._estimate_under(restriction), settings)
        spec_along_H = replace(self._spec, fixed_weights=_fixed_weights(hypothesis))
        reading = "Unlike the other models' tests, a rejection supports H."
        if self._data.n == 2:
            reading += " Only the signs in H matter: they fix the direction of the link."
        return RestrictionTestResults(
            "Test for a monotone link in a given direction",
            _no_link_along(hypothesis),
            hypothesis_tests.no_link_outcome(spec_along_H, settings),
            settings.signif,
            [reading, *self._inference_notes(settings)],
            restricted,
        )

    def _under_null(self, subject: str) -> UnderNull:
        assert self._estimate.restriction is not None
        null = _no_link_along(self._estimate.restriction.hypothesis)
        title = "The link that H proposes, among the ranks"
        return replace(super()._under_null(subject), words=null, title=title)

    @needs_refit
    def test_linearity(
        self, lags: int = 2, **options: Unpack[InferenceOptions]
    ) -> HypothesisTestResults:
        """Test whether the link is a straight line, in the series' own units.

        The other series' ranks are added to a linear regression of the first. Unlike the rank
        test, this tells logs from levels. It supposes that there is a link.

        Parameters
        ----------
        lags : int
            The regression has so many lags of the first series, and leads and lags of the others'
            changes. With none, the chi-square test rejects a true null far too often.
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.

        Returns
        -------
        HypothesisTestResults
            The test, in which a rejection says that the link is curved.

        See Also
        --------
        rank_test : Test whether there is a link at all.
        Attractor : The estimated shape of the link.

        Notes
        -----
        With y the first series, x the others and p equal to `lags`, the null is γ = 0 in::

            y(t) = c + b'x(t) + Σ aᵢ y(t-i) + Σ dⱼ'Δx(t-j) + γ'rank(x(t)) + e(t),

        for i = 1, ..., p and j = -p, ..., p. The statistic is T·R², from regressing the T
        residuals of the model without the ranks on all these regressors. Large values reject.

        By default the p-value is from a wild bootstrap, which rebuilds y row by row from the
        linear model and holds x as it was. With ``inference="asymptotic"`` it is from the χ²
        distribution with a degree of freedom for each series in x.

        References
        ----------
        Breitung, J. (2001). Rank tests for nonlinear cointegration. *Journal of Business and
        Economic Statistics* 19.
        """
        settings = self._updated(options)
        y, *others = self._data.names
        sentences = ["The p-value is asymptotic, from the chi-square distribution."]
        if settings.simulates:
            sentences = [
                f"The p-value is from a wild, recursive bootstrap of {y} under the linear model "
                f"({settings.reps} replications, seed {settings.seed})."
            ]
        if not self.n_vectors:
            sentences.append(Caution("this fit has no link, so its shape means little."))
        return HypothesisTestResults(
            "Test of a linear link, by adding ranks to a regression",
            f"The long-run link between {y} and {', '.join(others)} is a straight line",
            linearity_test(self._spec, whole_number("lags", lags), settings),
            settings.signif,
            sentences,
        )

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the ranks over time, the ranks against each other, and the attractor.

        The series are linked if the ranks stay inside the band. For "cvm" the band is the root of
        the critical value, which the root mean squared gap must stay below.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            The figure to draw in; by default a new one.
        ax : Axes or sequence of Axes, optional
            Three axes for the three panels, or one for the ranks against each other.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the panels.
        """
        spec = self._spec
        y, *others = self._data.names
        if self._new_rows is not None:
            title = f"{y} less its link with {', '.join(others)}"
            return self._plot_new_rows(self._gaps_to_draw(), title, fig, ax)
        outcome = f"does not reject {self._null_in_words(0)}"
        if self.pvalue <= self._settings.signif:
            outcome = f"finds {self._finding(1)}"
        title = f"The test {outcome} ({phrases.p_equals(self.pvalue)})"
        fig, (over_time, ranks, link) = panels(3, fig=fig, ax=ax, height=2.8, main=1, title=title)
        scaled = pd.DataFrame(spec.combined + 0.5, self._data.index, self._data.names)
        draw_lines(over_time, scaled, "Each series' rank over time", "share of dates below")

        critical = hypothesis_tests.no_link_outcome(spec, self._settings).critical_value
        draw_ranks(ranks, self.distributions, critical, spec.statistic, self._settings.signif)
        x_label = others[0] if len(others) == 1 else "the index"
        reverse = ", reversed" if len(others) == 1 and spec.weights[0] < 0 else ""
        ranks.set(xlabel=literal(f"rank of {x_label}{reverse}"), ylabel=literal(f"rank of {y}"))

        bands = self.attractor.conf_int() if self.n_vectors else None
        draw_link(link, self.attractor, self._data.series, bands)
        link.set(xlabel=literal(x_label), ylabel=literal(y))
        return fig

    def _gaps_to_draw(self) -> pd.DataFrame:
        """`resid`, with a column of its own for the dates on which the link was never observed."""
        seen = self._data.series[:, 1:]
        new = self._new_series[:, 1:]
        is_beyond = ((new < seen.min(axis=0)) | (new > seen.max(axis=0))).any(axis=1)
        gap = self.resid
        lines = {"gap": gap.mask(is_beyond), "where the link is unknown": gap.where(is_beyond)}
        return pd.DataFrame(lines).dropna(axis=1, how="all")

    def _header_rows(self) -> list[list[str]]:
        drifts = self._spec.drift and self._settings.simulates
        return [
            ["Sample", f"{self._data.span()}, {self.nobs} observations"],
            ["Statistic", STATISTICS[self._spec.statistic]],
            ["Drift under the null", "allowed" if drifts else "none"],
        ]

    def _notes(self) -> list[str]:
        if self._spec.statistic != "ks":
            return super()._notes()
        gaps = np.abs(self._spec.ranks[0] - self._ordering[0])
        widest = np.flatnonzero(gaps == gaps.max())
        where = place(self._data.index, widest[0])
        if len(widest) > 1:
            where += f" and on {phrases.counted(len(widest) - 1, 'later date')}"
        note = (
            f"The statistic is one date's gap between the ranks: {gaps.max():g} of {self.nobs} "
            f"places, in {where}. statistic='cvm' uses every date."
        )
        return [*super()._notes(), note]

    def _estimate_tables(self) -> list[Table]:
        title = "Monotone relation, among the ranks"
        return [relations_table(title, self.vectors)] if self.n_vectors else []

    def _rank_test(self, settings: Settings) -> RankTestResults:
        title = f"Rank test (induced order, {self._spec.statistic}): null of no cointegration"
        if self._along_H:
            title += " along H"
        y, *others = self._data.names
        notes = []
        if len(others) > 1:
            notes.append(
                f"The test asks only whether {y} is tied to the others. It does not look for links "
                f"among {', '.join(others)}, so it cannot count the common trends."
            )
        sequence = hypothesis_tests.sequential_rank_test(self._spec, settings)
        test = self._rank_results(title, sequence, settings, notes)
        return replace(test, _counts_common=len(others) == 1)

    def _link_in_words(self, with_direction: bool) -> str:
        y, *others = self._data.names
        if len(others) > 1:
            index = "H's index" if self._along_H else "an index"
            return f"monotone long-run link between {y} and {index} of {', '.join(others)}"
        direction = "rising" if self._spec.weights[0] > 0 else "falling"
        kind = direction if with_direction or self._along_H else "monotone"
        return f"{kind} long-run link between {y} and {others[0]}"

    def _verb_for(self, n_vectors: int) -> str:
        return "finds" if n_vectors else "chooses"

    def _null_in_words(self, n_vectors: int) -> str:
        return f"that there is no {self._link_in_words(with_direction=False)}"

    def _finding(self, n_vectors: int) -> str:
        if n_vectors == 0:
            return "the model without a link"
        return f"a {self._link_in_words(with_direction=True)}"

    def _inference_notes(self, settings: Settings) -> list[str]:
        sentences = super()._inference_notes(settings)
        if not settings.simulates:
            sentences.append(
                Caution(
                    "that null is rejected by unrelated series whose shocks are correlated "
                    "(half the time at a correlation of 0.8) or which both drift. The default "
                    "bootstrap allows for both."
                )
            )
        drift = settings.simulates and self._spec.drift
        return sentences + cautions(self._spec.ranks, self._data.names, self._data.index, drift)


def _no_link_along(hypothesis: Hypothesis) -> str:
    """Return the null of `test_restriction`, in words."""
    return joined(["No cointegration along ", phrases.written_out(hypothesis), ", in ranks"])


def _fixed_weights(hypothesis: Hypothesis) -> Array:
    """Check that H is one fixed vector, and return the weights, (n - 1,), of its index."""
    vector = hypothesis.fixed[:, 0]
    y = hypothesis.rows[0]
    if hypothesis.width > 1:
        raise ValueError(
            f"H has {hypothesis.width} columns, and this model has one relation. Give one."
        )
    if hypothesis.parameters:
        raise ValueError(
            "H has free parameters, which this model does not test: it must fix the direction and "
            "the whole index. rank_test() estimates them."
        )
    if vector[0] == 0 or not vector[1:].any():
        raise ValueError(
            f"H must involve {y!r}, which is being ordered, and at least one other series."
        )
    return -vector[1:] / vector[0]
