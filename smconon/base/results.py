"""What the four models' results share."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Generic, NoReturn, Self, TypeVar, Unpack

import numpy as np
import pandas as pd
from statsmodels.base.model import Results

from smconon.base.model import CommonFeatureModel, SpecT
from smconon.base.new_data import TakesNewData, needs_refit, on_estimation_sample
from smconon.base.rows import Rows
from smconon.base.specification import Estimate, normalization_notes
from smconon.hypotheses.hypothesis import Hypothesis, plain_names, read_hypothesis
from smconon.hypotheses.restriction import Restriction, restrict
from smconon.inference.notes import Conclusion
from smconon.inference.outcomes import Outcome, SequentialTest
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import InferenceOptions, Settings
from smconon.inputs.dates.periods import rows_at
from smconon.inputs.dates.spellings import as_times
from smconon.inputs.warnings import SmcononWarning
from smconon.numerics.linalg import Array, other_rows
from smconon.reports import conclusions, phrases
from smconon.reports.plotting import draw_lines, panels, shade_dates
from smconon.reports.rank_tests import RankTestResults
from smconon.reports.single_tests import RestrictionTestResults, UnderNull
from smconon.reports.summary import Summary, Table, relations_table
from smconon.storage.archive import Saveable

EstimateT = TypeVar("EstimateT", bound=Estimate, covariant=True)


class CommonFeatureResults(TakesNewData, Saveable, Results, Generic[SpecT, EstimateT]):
    """Vectors that are free of a common feature. Attributes are computed on first use.

    A family supplies `_rank_test`, `_test_restriction`, `_header_rows` and `plot`. One whose
    rank test takes further arguments overrides `rank_test` itself, in place of `_rank_test`. The
    other private methods have defaults, which it may override to change the summary's words.
    """

    #: The number of combinations that are free of the feature.
    n_vectors: int
    #: The number of series less `n_vectors`.
    n_common: int

    def __init__(
        self,
        model: CommonFeatureModel[SpecT],
        estimate: EstimateT,
        settings: Settings,
        new_rows: Rows | None = None,
    ) -> None:
        # Results.__init__ is passed over: it would need every parameter at once.
        self._model: CommonFeatureModel[SpecT] = model
        self._new_rows = new_rows
        self._estimate = estimate
        self._settings = settings
        self._spec = model._spec  # noqa: SLF001
        self._formula = model._formula  # noqa: SLF001
        self._data = self._spec.data
        self.n_vectors = estimate.count
        self.n_common = self._data.n - self.n_vectors

    @cached_property
    def model(self) -> CommonFeatureModel[SpecT]:
        """The model that was fitted, with any new rows if they are enough to fit it to."""
        if self._new_rows is None:
            return self._model
        return self._model._holding(self._new_rows)  # noqa: SLF001

    @property
    def nobs(self) -> int:
        """The number of rows left after lags."""
        return len(self._rows.sample.rows)

    @cached_property
    def _vectors(self) -> Array:
        return self._estimate.vectors(self._spec)

    @property
    def vectors(self) -> pd.DataFrame:
        """The combinations that are free of the feature, one in each column."""
        rows = self._spec.vector_rows
        return pd.DataFrame(self._vectors, rows, self._estimate.names, copy=True)

    @property
    def params(self) -> pd.Series:
        """The coefficients of `vectors` that the normalisation leaves free."""
        rows = other_rows(len(self._vectors), self._estimate.rows)
        names = plain_names(self._spec.vector_rows)
        columns = self._estimate.names
        labels = [f"vectors.{names[row]}.{column}" for row in rows for column in columns]
        return pd.Series(self._vectors[rows].ravel(), labels)

    @property
    def relations(self) -> pd.DataFrame:
        """The combinations as time series."""
        combined = self._spec.combined if self._new_rows is None else self._new_combined()
        return pd.DataFrame(combined @ self._vectors, self._rows.sample.index, self._estimate.names)

    def _new_combined(self) -> Array:
        """The columns that the vectors combine, on new rows."""
        return self._new_series

    def _on_rows(self, rows: Rows | None) -> Self:
        return type(self)(self._model, self._estimate, self._settings, rows)

    def _refitted(self, rows: Rows, **options: Any) -> Self:
        model = self._model._built_on(rows, **self._held_in_refit)  # noqa: SLF001
        old = self._estimate
        count = None if old.count_is_chosen else self._possible_count(model)
        results = model.fit(count, **self._fit_options | self._settings.keywords | options)
        estimate = results._estimate  # noqa: SLF001
        if old.restriction is not None:
            estimate = results._estimate_under(old.restriction)  # noqa: SLF001
        estimate = estimate.normalized_as(old, model._spec)  # noqa: SLF001
        return type(self)(model, estimate, results._settings)  # noqa: SLF001

    @property
    def _fit_options(self) -> dict[str, Any]:
        """The keywords that a family's `fit` has beside the shared ones."""
        return {}

    @property
    def _held_in_refit(self) -> dict[str, Any]:
        """Keywords of the constructor that a refit must change."""
        return {}

    def _possible_count(self, model: Any) -> int:
        """This fit's number of vectors, or the most that the model on other rows allows."""
        return self.n_vectors

    def _estimate_under(self, restriction: Restriction) -> EstimateT:
        return self._test_restriction(restriction, Settings("asymptotic"))[0]

    def _plot_new_rows(self, lower: pd.DataFrame, title: str, fig: Any, ax: Any) -> Any:
        """The data above what the estimates make of them, with the estimation sample shaded."""
        sample = self._rows.sample
        data = pd.DataFrame(self._new_series, sample.index, self._data.names)
        is_estimated = rows_at(as_times(self._data.index), as_times(sample.index)) >= 0
        heading = f"With the estimates of {self._data.span()}"
        fig, axes = panels(2, fig=fig, ax=ax, main=1, title=heading)
        for axis in axes:
            shade_dates(axis, sample.index, is_estimated, "dates of the estimates")
        draw_lines(axes[0], data, "Data", "the series' units")
        draw_lines(axes[1], lower, title, "the series' units")
        return fig

    @property
    def _new_series(self) -> Array:
        # In a VECM, the columns of exog that follow are no series of the model.
        return self._rows.sample.all_series()[0][:, : self._data.n]

    def _updated(self, given: Mapping[str, object]) -> Settings:
        """The fit's settings, overridden by a call's keywords."""
        return self._settings.updated(given, self._spec.INFERENCE)

    @needs_refit
    @one_progress_bar()
    def rank_test(self, **options: Unpack[InferenceOptions]) -> RankTestResults:
        """Test how many combinations of the series are free of the common feature.

        Parameters
        ----------
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.

        Returns
        -------
        RankTestResults
            Its ``table`` has a row for each null, and ``n_vectors`` is the number that it chooses.

        See Also
        --------
        test_restriction : Test what the vectors are, given their number.

        Notes
        -----
        In `CoNonLinearVECM` and `NonparamCotrend` each null says that there are at least s
        vectors.

        `CoNonLinearVECM` chooses the largest s that it does not reject. Its statistic is the
        likelihood ratio::

            -T Σ log(1 - λᵢ)

        over the s smallest squared canonical correlations λᵢ between the series' changes and the
        non-linear terms, given the linear regressors. T is `nobs`.

        `NonparamCotrend` counts up from s = 1, and chooses the last s before a rejection. Its
        statistic is `nobs` / `bandwidth` times the s-th smallest root of::

            det(M₁ - λM₂) = 0

        where M₁ and M₂ are the moments of the series' partial sums and moving averages.

        `InducedOrderCoint` has one null, that the series have no long-run link. Its statistic
        measures the gap between two orderings of the dates, and a small value rejects.

        By default each p-value is the share of samples, simulated under that null, whose
        statistic is as extreme as the data's.

        References
        ----------
        Bierens, H. J. (2000). Nonparametric nonlinear cotrending analysis, with an application to
        interest and inflation in the United States. Journal of Business and Economic Statistics
        18, 323-337.

        Escribano, A., Santos, M. T. and Sipols, A. E. (2008). Testing for cointegration using
        induced-order statistics. Computational Statistics 23, 131-151.

        Hungnes, H. (2012). Testing for co-non-linearity. Statistics Norway Discussion Paper 699.
        """
        return self._rank_test(self._updated(options))

    def _rank_test(self, settings: Settings) -> RankTestResults:
        raise NotImplementedError

    def _rank_results(
        self, title: str, sequence: SequentialTest, settings: Settings, cautions: Sequence[str] = ()
    ) -> RankTestResults:
        """Run every test of the sequence, and put its conclusion into words."""
        outcomes = sequence.outcomes()
        choice = sequence.choice()
        papers_choice = sequence.papers_choice()
        decisions = conclusions.decisions(sequence, "rank test", self._null_in_words)
        conclusion = Conclusion(f"{decisions} It {self._verb_for(choice)} {self._finding(choice)}.")
        if papers_choice != choice:
            conclusion += f" The paper's test would instead choose {self._finding(papers_choice)}."
        disagreement = conclusions.disagreement(sequence, self._null_in_words)
        sentences = [conclusion, *disagreement, *self._inference_notes(settings), *cautions]
        return RankTestResults(title, outcomes, choice, settings.signif, sentences, self._data.n)

    def _verb_for(self, n_vectors: int) -> str:
        """A count that is merely not rejected is a choice, and no finding."""
        return "chooses"

    def _null_in_words(self, n_vectors: int) -> str:
        """The rank test's null, as a clause that starts with "that"."""
        verb = "is" if n_vectors == 1 else "are"
        return f"that there {verb} {phrases.counted(n_vectors, self._spec.VECTOR)}"

    def _finding(self, n_vectors: int) -> str:
        """The model with so many vectors, in words."""
        common = phrases.counted(self._data.n - n_vectors, self._spec.COMMON)
        return f"{phrases.counted(n_vectors, self._spec.VECTOR)} and {common}"

    def _inference_notes(self, settings: Settings) -> list[str]:
        """Sentences that name the source of the p-values, and its known faults."""
        return [self._spec.source(settings)]

    @needs_refit
    @one_progress_bar()
    def test_restriction(
        self, H: Any, **options: Unpack[InferenceOptions]
    ) -> RestrictionTestResults[Self]:
        """Test a hypothesis on the vectors, against the unrestricted model.

        Parameters
        ----------
        H : str, list of str, Series, DataFrame or array_like
            Vectors in columns, such as ``["a - b", "b - phi*c"]``. A named coefficient or a
            NaN is a free parameter.
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.

        Returns
        -------
        RestrictionTestResults
            The test, the estimates of the free parameters, and the fit under the null.

        See Also
        --------
        rank_test : Test the number of vectors, which this test takes as given.

        Notes
        -----
        If `H` has `n_vectors` columns, the null is that they span the same space as the vectors.
        With fewer columns it is that they lie in that space, and with more, that the space lies
        in their span.

        In the two VECMs the statistic is the likelihood ratio::

            T (log det Ω₀ - log det Ω₁)

        where T is `nobs`, and Ω₀ and Ω₁ are the residuals' covariances with and without the
        restriction. Its asymptotic p-value is from a χ² with a degree of freedom for each
        restriction that binds.

        In `NonparamCotrend` it is `nobs` / `bandwidth` times the largest root of
        det(H'M₁H - λH'M₂H) = 0, at the values of the free parameters that make it least. M₁ and
        M₂ are those of `rank_test`. With free parameters that test rejects less often than its
        level.

        By default the p-value comes from a bootstrap.

        References
        ----------
        Bierens, H. J. (2000). Nonparametric nonlinear cotrending analysis, with an application to
        interest and inflation in the United States. Journal of Business and Economic Statistics
        18, 323-337.

        Christensen, T. M., Hurn, A. S. and Pagan, A. R. (2009). Detecting common dynamics in
        transitory components. NCER Working Paper 49.

        Hungnes, H. (2012). Testing for co-non-linearity. Statistics Norway Discussion Paper 699.
        """
        settings = self._updated(options)
        restriction = restrict(self._read_hypothesis(H), self.n_vectors)
        estimate, outcome = self._test_restriction(restriction, settings)
        sentences = [
            *self._restriction_notes(settings),
            *self._inference_notes(settings),
            *phrases.held(restriction.held),
        ]
        return RestrictionTestResults(
            f"Test of a restriction on the {self._spec.VECTOR}s",
            phrases.in_words(restriction, self._spec.vector_rows),
            outcome,
            settings.signif,
            sentences,
            type(self)(self._model, estimate, settings),
        )

    def _restriction_notes(self, settings: Settings) -> list[str]:
        """Sentences for a restriction's test, on what it might be mistaken for."""
        return []

    def _read_hypothesis(self, H: Any) -> Hypothesis:
        return read_hypothesis(H, self._data.names, self._spec.vector_rows[self._data.n :])

    def _test_restriction(
        self, restriction: Restriction, settings: Settings
    ) -> tuple[EstimateT, Outcome]:
        """The estimate under a restriction, and its test."""
        raise NotImplementedError

    def _profile_deviance(self, name: str, value: float) -> float:
        """The statistic of this fit's restriction, with one more parameter fixed."""
        imposed = self._estimate.restriction
        assert imposed is not None
        tighter = imposed.holding(name, value)
        if tighter is None:
            return np.nan
        _, outcome = self._test_restriction(tighter, Settings("asymptotic"))
        return outcome.statistic

    def _hypothesis_bse(self) -> pd.Series:
        """Standard errors of the hypothesis's parameters: NaN unless a family has them."""
        return self._estimate.hypothesis_params * np.nan

    def _under_null(self, subject: str) -> UnderNull:
        """What the report of a test shows of these restricted results."""
        params = self._estimate.hypothesis_params
        identified = self._estimate.identified
        assert self._estimate.restriction is not None
        null = phrases.in_words(self._estimate.restriction, self._spec.vector_rows)
        bse = self._hypothesis_bse
        progress = self._settings.progress
        return UnderNull(
            null, self.vectors, params, identified, bse, self._profile_deviance, progress
        )

    @one_progress_bar()
    def summary(self) -> Summary:
        """The specification, the rank test, the vectors and the conclusion in words.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        if self._new_rows is not None:
            return self._noting_new_rows(self._on_rows(None).summary())
        test = self.rank_test()
        rows = [["Series", ", ".join(self._data.names)], *self._header_rows()]
        if self._estimate.restriction is not None:
            imposed = phrases.in_words(self._estimate.restriction, self._spec.vector_rows)
            rows.append(["Restriction", imposed])
        head = Table(f"{type(self._model).__name__} results", None, rows, labels=2, prose=True)
        tested = test.summary()
        conclusion, *notes = tested.notes
        if test.n_vectors != self.n_vectors:
            conclusion += f" This fit was asked for {self._finding(self.n_vectors)}."
        tables = [head, *tested.tables, *self._estimate_tables()]
        return Summary(tables, [conclusion, *self._notes(), *notes])

    def _header_rows(self) -> list[list[str]]:
        """The summary's first rows, each a label and its text, starting with the sample."""
        raise NotImplementedError

    def _notes(self) -> list[str]:
        """The summary's sentences on the estimate."""
        return normalization_notes(self._estimate, self._spec)

    def _estimate_tables(self) -> list[Table]:
        title = f"{self._spec.VECTOR.capitalize()}s"
        return [relations_table(title, self.vectors)] if self.n_vectors else []

    @on_estimation_sample
    def _run_summary_tests(self) -> None:
        # Terms from a function may not allow a bootstrap, and then there is no summary to keep.
        with (
            warnings.catch_warnings(action="ignore", category=SmcononWarning),
            suppress(ValueError),
        ):
            self.rank_test()

    def _state(self) -> dict[str, Any]:
        return {
            "model": self._model,
            "estimate": self._estimate,
            "settings": self._settings,
            "new_rows": self._new_rows,
        }

    @classmethod
    def _restore(cls, **state: Any) -> Self:
        return cls(**state)

    def __repr__(self) -> str:
        lines = [
            f"<{type(self).__name__} of {', '.join(self._data.names)}: "
            f"{self._finding(self.n_vectors)}, nobs {self.nobs}>"
        ]
        lines += [f"{name}: {phrases.relation(v)}" for name, v in self.vectors.items()]
        return "\n".join(lines)

    def _repr_html_(self) -> str | None:
        """A notebook shows the summary, or the short form where no summary is possible."""
        try:
            return self.summary().as_html()
        except ValueError:
            return None

    def initialize(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply: results cannot be pointed at other parameters. Fit again.

        Parameters
        ----------
        *args, **kwargs
            Accepted as in statsmodels, and not used.
        """
        raise NotImplementedError(
            "initialize does not apply: these results follow from their data. Call fit() again."
        )

    def predict(self, *args: Any, **kwargs: Any) -> Any:
        """Does not apply: the model has no equation for the series' dynamics.

        Parameters
        ----------
        *args, **kwargs
            Accepted as in statsmodels, and not used.
        """
        raise NotImplementedError(
            f"predict does not apply: {type(self._model).__name__} has no equation for the "
            "series' dynamics. See `relations`, or forecast with CommonCycleVECM."
        )
