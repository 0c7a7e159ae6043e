"""The results of the induced-order model."""

from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from smconon.base.results import CommonFeatureResults, Estimate
from smconon.hypotheses.hypothesis import Hypothesis
from smconon.hypotheses.restriction import Restriction
from smconon.induced.attractor import Attractor
from smconon.induced.statistics import STATISTICS, index_ranks, order_statistic
from smconon.inference.settings import InferenceOptions, Settings
from smconon.numerics.linalg import Array
from smconon.reports import phrases
from smconon.reports.plotting import add_legend, draw_lines, literal, panels
from smconon.reports.single_tests import RestrictionTestResults
from smconon.storage.archive import storable


@storable("InducedOrderResults")
class InducedOrderResults(CommonFeatureResults):
    """The test and the link, from `InducedOrderCoint.fit`.

    ``vectors`` and ``relations`` combine the series' ranks, centred and divided by `nobs`.
    With more than two series `n_common` is only an upper bound, since links among the other
    series are not tested. In the ``restricted`` results of a test, all is along its H.

    Examples
    --------
    >>> import smconon
    >>> data = smconon.simulate.induced_order(1000, link=lambda x: -x - x**3 / 100)
    >>> results = smconon.InducedOrderCoint(data, statistic="cvm").fit()
    >>> results.vectors["v1"].to_dict()
    {'y': 1.0, 'x': 1.0}
    """

    def __init__(self, model: Any, estimate: Estimate, settings: Settings) -> None:
        super().__init__(model, estimate, settings)
        self.model = model
        if estimate.restriction is not None:
            self._model = model._along(_fixed_weights(estimate.restriction.hypothesis))

    @property
    def _weights(self) -> Array:
        return self._model._weights

    def _combined(self) -> pd.DataFrame:
        return pd.DataFrame(self._model._ranks.T / self.nobs, self._model._sample.index)

    @property
    def statistic(self) -> float:
        """The distance between the two orderings in `rank_test`. Small values reject."""
        model = self._model
        return float(order_statistic(model._ranks, model.statistic, model._fixed_weights))

    @property
    def pvalue(self) -> float:
        """The p-value of `rank_test`, whose null is no cointegration."""
        return self._model._verdict(self._settings).pvalue

    @cached_property
    def attractor(self) -> Attractor:
        """The estimated monotone link, callable on new values. It means little unless found."""
        model = self._model
        data = pd.DataFrame(model._series, model._sample.index, model.names, copy=True)
        return Attractor(data, self._weights)

    @property
    def fittedvalues(self) -> pd.Series:
        """The attractor at each date."""
        return self.attractor.fittedvalues

    @property
    def resid(self) -> pd.Series:
        """The first series less `fittedvalues`."""
        return self.attractor.resid

    def predict(self, exog: Any = None, transform: bool = True) -> Any:
        """The attractor at new values of the other series; by default, `fittedvalues`.

        Parameters
        ----------
        exog : DataFrame, Series or array_like, optional
        transform : bool
            Whether `exog` holds the data's own columns, for the model's formula to transform.
        """
        if exog is None:
            return self.fittedvalues
        return self.attractor(self._model._other_series(exog, transform))

    @cached_property
    def _ordering(self) -> tuple[Array, Array]:
        """The centred ranks of the index, and the rows in its order."""
        ranks = index_ranks(self._model._ranks, self._weights)
        return ranks, np.argsort(ranks, kind="stable")

    @property
    def order_statistics(self) -> pd.DataFrame:
        """The first series in the order of the others (``induced``) and its own (``sorted``).

        These are the axes of the paper's Figure 2. The index has the date of each induced value.
        """
        y, order = self._model._series[:, 0], self._ordering[1]
        return pd.DataFrame(
            {"induced": y[order], "sorted": np.sort(y)}, self._model._sample.index[order]
        )

    @property
    def distributions(self) -> pd.DataFrame:
        """The empirical distribution at each of `order_statistics`, as in Figure 3.

        Their largest difference is the "ks" statistic. Ties take their mid-ranks.
        """
        ranks, order = self._ordering
        centred = pd.DataFrame(
            {"induced": self._model._ranks[0], "sorted": ranks}, self._model._sample.index
        )
        return (centred.iloc[order] + (self.nobs + 1) / 2) / self.nobs

    def test_restriction(
        self, H: Any, **options: Unpack[InferenceOptions]
    ) -> RestrictionTestResults:
        """Test for a link in a given direction. Here a rejection supports `H`.

        Parameters
        ----------
        H : str, Series or array_like
            One vector, such as "y - x" for a rising link or "y + x" for a falling one. With more
            than two series, it also fixes the weights on their ranks in the index.
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.
        """
        model, settings, hypothesis = self.model, self._updated(options), self._read_hypothesis(H)
        restriction = Restriction(hypothesis, 1, {}, len(model.names) - 1)
        estimate = Estimate(hypothesis.fixed, [0], restriction, np.empty(0))
        restricted = InducedOrderResults(model, estimate, settings)
        reading = "Unlike the other models' tests, a rejection supports H."
        if len(model.names) == 2:
            reading += " Only the signs in H matter: they fix the direction of the link."
        return RestrictionTestResults(
            "Test for a monotone link in a given direction",
            f"No cointegration along {phrases.written_out(hypothesis)}, in ranks",
            restricted._model._verdict(settings),
            settings.signif,
            [reading, *model._source(settings)],
            restricted,
        )

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the ranks over time, the rank plot with its band and the attractor.

        The test rejects if the "ks" rank plot stays within the band. For "cvm" the band is the
        root of the critical value, which the root mean squared gap must stay below.
        """
        model, (y, *others) = self._model, self._model.names
        fig, (over_time, rank_plot, link) = panels(3, fig=fig, ax=ax, height=2.8, main=1)
        draw_lines(over_time, self._combined().set_axis(model.names, axis=1) + 0.5, "Ranks, scaled")

        shares, line = self.distributions, np.array([0.0, 1.0])
        critical = model._verdict(self._settings).critical_value
        if np.isfinite(critical):
            width = critical if model.statistic == "ks" else np.sqrt(critical)
            label = f"{phrases.percent(self._settings.signif)} band"
            rank_plot.fill_between(line, line - width, line + width, color="0.9", label=label)
        rank_plot.plot(line, line, color="0.4", linewidth=0.8)
        rank_plot.plot(shares["sorted"].to_numpy(), shares["induced"].to_numpy(), ".", markersize=3)
        by = others[0] if len(others) == 1 else "the index"
        reverse = ", reversed" if len(others) == 1 and self._weights[0] < 0 else ""
        rank_plot.set(
            xlim=(0, 1),
            ylim=(0, 1),
            xlabel=literal(f"rank of {by}{reverse}"),
            ylabel=literal(f"rank of {y}"),
        )
        add_legend(rank_plot)

        x = (
            model._series[:, 1]
            if len(others) == 1
            else self.attractor.index_of(model._series[:, 1:])
        )
        order = np.argsort(x)
        link.plot(x, model._series[:, 0], ".", color="0.6", markersize=3, label="data")
        link.plot(x[order], self.fittedvalues.to_numpy()[order], color="C3", label="attractor")
        link.set(xlabel=literal(by), ylabel=literal(y))
        add_legend(link)
        return fig

    def _specification(self) -> list[list[str]]:
        model = self._model
        drifts = model.drift is not False and self._settings.simulates
        return [
            ["Sample", f"{model._span()}, {self.nobs} observations"],
            ["Statistic", STATISTICS[model.statistic]],
            ["Drift under the null", "allowed" if drifts else "none"],
        ]

    def _estimate_tables(self) -> list[Any]:
        return (
            [self._relations_table("Monotone relation, among the ranks")] if self.n_vectors else []
        )


def _fixed_weights(hypothesis: Hypothesis) -> Array:
    vector, y = hypothesis.fixed[:, 0], hypothesis.rows[0]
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
