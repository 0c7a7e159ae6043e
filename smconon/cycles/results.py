"""The results of the common-cycle model."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal, Self, Unpack

import numpy as np
import pandas as pd

from smconon.base.new_data import needs_refit
from smconon.cycles import hypothesis_tests, joint, long_run
from smconon.cycles.fitted import FittedCycles
from smconon.cycles.restricted import binding_restrictions
from smconon.cycles.specification import CycleEstimate, CycleSpecification, estimate
from smconon.cycles.statistics import STATISTICS
from smconon.hypotheses.hypothesis import Hypothesis
from smconon.hypotheses.restriction import Restriction
from smconon.inference.notes import Caution
from smconon.inference.outcomes import Outcome, SequentialTest
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import InferenceOptions, Settings
from smconon.inference.tasks import run_tasks
from smconon.inference.wild import WildBootstrap
from smconon.inputs.options import one_of, quoted
from smconon.inputs.warnings import SmcononWarning, warn
from smconon.reports import phrases
from smconon.reports.latex import Typeset
from smconon.reports.rank_tests import RankTestResults
from smconon.reports.single_tests import HypothesisTestResults, RestrictionTestResults, UnderNull
from smconon.reports.summary import Table, relations_table
from smconon.storage.records import storable
from smconon.vecm.forecasting.outline import Outline
from smconon.vecm.restrictions.stated import StatedRestrictions
from smconon.vecm.results.linear import LinearResults
from smconon.vecm.stability.influence import RankRegressions
from smconon.vecm.testing.profiles import SharedLikelihood


@storable("CommonCycleResults")
class CommonCycleResults(LinearResults[CycleSpecification, CycleEstimate]):
    """A VECM estimated under common cycles, from `CommonCycleVECM.fit`.

    ``vectors`` are the cofeature vectors τ, and ``relations`` are τ'y in levels. In the strong
    form, with no delay, their changes are white noise, so they are the common trends.

    Attributes
    ----------
    n_vectors, n_common : int
        The number of cofeature vectors, and the number of series less that.
    coint_rank : int
        The number of cointegrating relations.
    vectors : DataFrame
        The cofeature vectors τ, one in each column.
    alpha, beta : DataFrame
        The adjustment coefficients and the cointegrating vectors, with a column for each relation.
    gamma, det_coef : DataFrame
        The coefficients of the lagged differences and of the terms outside the relations, with a
        row for each equation.
    params, bse : Series
        The free parameters and their standard errors.
    resid, sigma_u : DataFrame
        The residuals and their covariance matrix.
    llf : float
        The Gaussian log-likelihood.
    nobs : int
        The number of rows left after lags.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CommonCycleVECM(smconon.simulate.common_cycle(500)).fit()
    >>> results.coint_rank, results.n_vectors, results.forecast(4).shape
    (1, 2, (4, 3))
    """

    @cached_property
    def _fit(self) -> FittedCycles:
        return FittedCycles(self._spec, self._estimate)

    @property
    def relations(self) -> pd.DataFrame:
        """The cofeature vectors' combinations as time series. See also `coint_relations`."""
        if self.coint_rank and not self.n_vectors:
            warn(
                "relations is empty: it holds the cofeature vectors' combinations, and this fit "
                "has none. For the cointegrating relations, use coint_relations.",
                SmcononWarning,
            )
        return super().relations

    @property
    def method(self) -> str:
        """Either "two-step" or "joint"."""
        return "joint" if self._estimate.joint else "two-step"

    @property
    def converged(self) -> bool:
        """Whether the joint method converged. The two-step method always does."""
        return self._estimate.converged

    @property
    def iterations(self) -> int:
        """The number of switches between β and τ, which is 0 for the two-step method."""
        return self._estimate.iterations

    @property
    def lagged_vectors(self) -> pd.DataFrame:
        """With a `delay`, the weights on lagged changes that complete each of `vectors`.

        Together they make a combination of the changes that is free of the cycle.
        """
        return -self.gamma.T[: self._spec.system.n_kept] @ self.vectors

    @needs_refit
    def rank_test(
        self,
        statistic: Literal["lr", "wald", "lm", "svd", "md", "cr"] | None = None,
        *,
        cov_type: Literal["nonrobust", "HC0"] = "nonrobust",
        **options: Unpack[InferenceOptions],
    ) -> RankTestResults:
        """Test how many cofeature vectors there are.

        Parameters
        ----------
        statistic : {"lr", "wald", "lm", "svd", "md", "cr"}, optional
            The likelihood ratio by default, or "svd" with a robust covariance. The last three
            are those of `matrix_rank_test`, and equal "wald" unless the covariance is robust.
        cov_type : {"nonrobust", "HC0"}
            "HC0" is robust to heteroskedasticity. It does not apply to "lr" and "lm".
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.

        Returns
        -------
        RankTestResults
            Its ``table`` has a row for each null, and its ``n_vectors`` is the largest number that
            is not rejected.

        See Also
        --------
        coint_rank_test : The test of the number of cointegrating relations.
        test_restriction : The test of a hypothesis on the cofeature vectors.
        smconon.matrix_rank_test : The last three statistics, for any estimated matrix.

        Notes
        -----
        Each null is that there are at least s cofeature vectors. The alternative is the VECM with
        none, at the same cointegrating rank. Let ν be the squared canonical correlations between
        the n changes and the k regressors that the vectors remove, given the other regressors.
        With T rows, and sums over the s smallest ν, the non-robust statistics are::

            lr   = -T Σ log(1 - ν)      from Wilks's lambda
            wald =  T Σ ν / (1 - ν)     the Lawley-Hotelling trace
            lm   =  T Σ ν               Pillai's trace

        After a joint fit, or with α restricted, "lr" compares the two estimated likelihoods
        directly. The limit is χ² with s(k - n + s) degrees of freedom, except that the robust "cr"
        tends to a weighted sum of χ²(1) variables.

        By default the p-value is from a wild, recursive bootstrap of the model estimated under
        each null, in which any unknown β is estimated again on every sample. If α and β are
        unrestricted and the asymptotic trace test finds a lower cointegrating rank than the
        model's, the samples are drawn at that lower rank.

        References
        ----------
        Christensen, T., Hurn, S. and Pagan, A. (2009). Detecting common dynamics in transitory
        components. NCER Working Paper 49.

        Vahid, F. and Engle, R. F. (1993). Common trends and common cycles. *Journal of Applied
        Econometrics* 8, 341-360.
        """
        robust = one_of("cov_type", cov_type, ("nonrobust", "HC0")) == "HC0"
        default = "svd" if robust else "lr"
        name = one_of("statistic", default if statistic is None else statistic, STATISTICS)
        if (robust or name != "lr") and self._spec.system.restricts_alpha:
            raise ValueError(
                "Only the likelihood ratio can use the restrictions on alpha. Leave out statistic "
                "and cov_type, or use a model without them."
            )
        if robust and not STATISTICS[name].has_robust_form:
            choices = [other for other, item in STATISTICS.items() if item.has_robust_form]
            raise ValueError(
                f"statistic={name!r} uses no covariance matrix, so it has no robust form. With "
                f"cov_type='HC0', choose one of {quoted(choices)}."
            )
        settings = self._updated(options)
        sequence = hypothesis_tests.sequential_rank_test(
            self._spec, settings, is_joint=self._estimate.joint, name=name, robust=robust
        )
        label = STATISTICS[name].title
        if robust:
            label += ", robust"
        title = f"Rank test ({label}): number of cofeature vectors"
        notes: list[str] = []
        if self._estimate.joint and name != "lr":
            notes.append("This statistic uses Johansen's beta, and not the joint estimate.")
        if name == "lr":
            notes += self._cautions_on_influence(sequence)
        return self._rank_results(title, sequence, settings, notes)

    @property
    def _fit_options(self) -> dict[str, Any]:
        return {"method": self.method}

    @property
    def _held_in_refit(self) -> dict[str, Any]:
        # What a hypothesis means depends on the rank.
        is_restricted = self._estimate.restriction is not None or self._spec.imposed
        return {"coint_rank": self.coint_rank} if is_restricted else {}

    def _possible_count(self, model: Any) -> int:
        return min(self.n_vectors, len(model._spec.counts))  # noqa: SLF001

    def _outline(self) -> Outline:
        spec = self._spec
        restrictions = [f"{name} inside" for name in self._vecm.inside_names]
        imposed = [str(spec.imposed.in_words(self._vecm, self.coint_rank))] if spec.imposed else []
        restrictions += imposed
        for i in range(self.n_vectors):
            restrictions.append(f"vector {i}")
            if not spec.delay:
                restrictions.append(f"vector {i} without a delay")
            if not spec.weak:
                restrictions.append(f"strong vector {i}")
        rank_is_chosen = spec.rank_choice.is_by_test and not self._held_in_refit
        outline = Outline.of(type(self._model).__name__, self._fit, self.coint_rank, restrictions)
        if not self.n_vectors and not self._estimate.count_is_chosen:
            outline = replace(
                outline, model="VECM", counts={"k_ar_diff": spec.vecm.design.k_ar_diff}
            )
        else:
            imposed += ["form='weak'"] if spec.weak else []
            imposed += [f"delay={spec.delay}"] if spec.delay else []
        if self._estimate.restriction is not None:
            imposed.append(str(phrases.in_words(self._estimate.restriction, spec.vector_rows)))
        outline = outline.with_details(imposed)
        return outline.with_count("coint_rank", self.coint_rank, rank_is_chosen)

    def _rank_sequence(self, settings: Settings) -> SequentialTest:
        return hypothesis_tests.sequential_rank_test(self._spec, settings, self._estimate.joint)

    def _rank_regressions(self, count: int) -> RankRegressions | None:
        system = self._spec.system
        if system.restricts_alpha:
            return None
        columns = self._vecm.columns()
        factor = self._vecm.factor[None]
        plain = system.arranged(columns, system.beta(factor)[0])
        if not self._estimate.joint:
            return RankRegressions.of(plain, system.n_regressors, self.neqs, count)
        null = system.arranged(columns, joint.estimate(system, factor, count, joint=True).beta[0])
        return RankRegressions.of(null, system.n_regressors, self.neqs, count, plain)

    def _null_process(self) -> WildBootstrap:
        spec = self._spec
        restriction, _ = self._estimate.centred()
        is_joint = self._estimate.joint
        return hypothesis_tests.null_process(
            spec, spec.system, self.n_vectors, is_joint, restriction
        )

    def _test_restriction(
        self, restriction: Restriction, settings: Settings
    ) -> tuple[CycleEstimate, Outcome]:
        self._check_unique()
        spec = self._spec
        is_joint = self._estimate.joint
        taken = set(restriction.stated.parameters) & set(self._long_run_params.index)
        if taken:
            raise ValueError(
                f"{min(taken)!r} is a parameter of beta or alpha. Give H's another name."
            )
        df = binding_restrictions(spec.system, restriction, is_joint)
        restricted = estimate(spec, self.n_vectors, is_joint, restriction, like=self._estimate)
        outcome = hypothesis_tests.likelihood_ratio_test(
            spec,
            null=spec.system,
            alternative=spec.system,
            restriction=restriction.about(restricted.values),
            count=self.n_vectors,
            is_joint=is_joint,
            df=df,
            settings=settings,
        )
        return restricted, outcome

    def _read_hypothesis(self, H: Any) -> Hypothesis:
        if not self.n_vectors:
            raise ValueError(
                "This fit has no vectors to restrict: test_restriction concerns the cofeature "
                "vectors. For the cointegrating vectors, use test_long_run. For cofeature vectors, "
                "fit with n_vectors of 1 or more."
            )
        return super()._read_hypothesis(H)

    def _restriction_notes(self, settings: Settings) -> list[str]:
        return [
            "This test concerns the cofeature vectors, which remove the common cycles. For the "
            "cointegrating vectors, use test_long_run."
        ]

    @needs_refit
    def test_long_run(
        self,
        beta: Any = None,
        *,
        alpha: Any = None,
        weakly_exogenous: Any = None,
        **options: Unpack[InferenceOptions],
    ) -> RestrictionTestResults[Self]:
        """Test restrictions on the cointegrating vectors and their adjustment.

        The test is the likelihood ratio against this model. With cofeature vectors, both sides
        are estimated by the joint method, so after a two-step fit the alternative's likelihood is
        a little above this fit's `llf`.

        Parameters
        ----------
        beta, alpha : str, list of str, Series, DataFrame or array_like, optional
            Vectors in columns, written as for `test_restriction`. With `coint_rank` columns they
            span the space; with fewer they lie in it; with more it lies in their span. Where
            both have `coint_rank` columns, each of `beta` goes with the same one of `alpha`.
        weakly_exogenous : str or list of str, optional
            Series that do not adjust to any relation.
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.

        Returns
        -------
        RestrictionTestResults
            It has the ``statistic``, ``df`` and ``pvalue``, the hypothesis's ``params``, and in
            ``restricted`` the model fitted under the null.

        See Also
        --------
        long_run_table : Exclusion, stationarity and weak exogeneity, tested for every series.
        test_restriction : The test of a hypothesis on the cofeature vectors.

        Notes
        -----
        The null is that α and β satisfy the restrictions. It must be a special case of this model,
        whose own restrictions stay in force for any keyword that is left out. Both models have
        this fit's cointegrating rank and number of cofeature vectors. With T rows, and the
        residual covariance matrices Ω₀ under the null and Ω₁ under this model::

            LR = T (log det Ω₀ - log det Ω₁)

        The degrees of freedom are the number of dimensions that the null takes from βα'. Each
        model's dimension is the rank of the Jacobian of βα' by its free parameters.

        By default the p-value is from a wild, recursive bootstrap. Samples are built from the model
        estimated under the null, with a random sign on each row of its residuals, and both models
        are estimated again on each. ``inference="asymptotic"`` uses Johansen's χ² limit, which
        rejects a true null far too often in samples of ordinary length.

        References
        ----------
        Boswijk, H. P. and Doornik, J. A. (2004). Identifying, estimating and testing restricted
        cointegrated systems: an overview. *Statistica Neerlandica* 58, 440-465.

        Johansen, S. (1995). *Likelihood-Based Inference in Cointegrated Vector Autoregressive
        Models*. Oxford University Press. Chapters 7 and 8.

        Examples
        --------
        >>> import smconon, statsmodels.api as sm
        >>> money = sm.datasets.danish_data.load().data[["lrm", "lry", "ibo", "ide"]]
        >>> model = smconon.CommonCycleVECM(money, deterministic="ci", seasons=4, coint_rank=1)
        >>> test = model.fit(0).test_long_run("lrm - lry + a*ibo - a*ide")
        >>> round(test.statistic, 3), test.df, test.params.round(2).to_dict()
        (0.929, 2, {'a': 5.88})
        """
        settings = self._updated(options)
        stated = StatedRestrictions.read(self._vecm, beta, alpha, weakly_exogenous)
        if not stated:
            raise ValueError("test_long_run needs a hypothesis: beta, alpha or weakly_exogenous.")
        self._check_vectors_are_unrestricted()
        stated = stated.within(self._spec.imposed)
        # This call only checks the hypothesis. The constructor does too, but its advice could
        # repeat what this model imposes.
        stated.at_rank(self._vecm, self.coint_rank, self._spec.imposed.weakly_exogenous)
        null_model = self._model._rebuilt_with(coint_rank=self.coint_rank, **vars(stated))  # noqa: SLF001
        null = null_model._spec  # noqa: SLF001

        outcome = long_run.long_run_test(self._spec, null, self.n_vectors, settings)

        is_joint = self._estimate.joint or self.n_vectors > 0
        null_estimate = estimate(null, self.n_vectors, is_joint, like=self._estimate)
        # The outcomes that these results remember do not hold for the restricted model.
        restricted = type(self)(null_model, null_estimate, replace(settings, outcomes={}))
        return RestrictionTestResults(
            _title="Likelihood-ratio test on the long run",
            _null=stated.in_words(self._vecm, self.coint_rank),
            _outcome=outcome,
            _signif=settings.signif,
            _sentences=self._long_run_test_notes(null, settings),
            restricted=restricted,
            _subject="long run",
        )

    def _long_run_test_notes(self, null: CycleSpecification, settings: Settings) -> list[str]:
        assert null.long_run is not None
        sentences = [self._spec.source(settings), *phrases.held(null.long_run.held)]
        if self.n_vectors and not self._estimate.joint and self._spec.system.estimates_beta:
            sentences.append(
                "Both models were estimated by the joint method, so the alternative's "
                "log-likelihood is that of fit(method='joint'), and not this two-step fit's."
            )
        if not settings.simulates:
            sentences.append(
                Caution(
                    "chi-square p-values reject a true null on alpha or beta 13 to 60% of the "
                    "time in ordinary samples. The default bootstrap corrects that."
                )
            )
        return sentences

    @needs_refit
    @one_progress_bar()
    def long_run_table(self, **options: Unpack[InferenceOptions]) -> pd.DataFrame:
        """Test each series for exclusion from the relations, stationarity and weak exogeneity.

        A series is stationary here if it is a relation by itself, with any terms inside the
        relations. A test that the cointegrating rank rules out has a row of NaN, and a rank of 0
        is refused.

        Parameters
        ----------
        **options
            ``inference``, ``reps``, ``rng``, ``n_jobs`` and ``progress``, as in ``fit``, whose
            values are the defaults.

        Returns
        -------
        DataFrame
            Indexed by ``test`` and ``series``, with ``statistic``, ``df``, ``pvalue`` and
            ``pvalue_asymptotic``.
        """
        spec = self._spec
        settings = self._updated(options)
        self._check_vectors_are_unrestricted()
        if spec.imposed.beta or spec.imposed.alpha:
            raise ValueError(
                "The table is for a model that imposes no beta or alpha. Leave them out."
            )
        if "signif" in options:
            warn(
                "signif is ignored: the table has p-values, and no decisions. Leave it out.",
                SmcononWarning,
            )
        rows = {}
        for test, name, stated in long_run.routine_hypotheses(spec):
            if stated is None:
                outcome = Outcome(statistic=np.nan, df=np.nan)
            else:
                null = replace(spec, rank=spec.rank_choice, imposed=stated.within(spec.imposed))
                task = partial(long_run.long_run_test, spec, null, self.n_vectors, settings)
                # As a task, each test advances the progress bar.
                (outcome,) = run_tasks([task], [1], "steps", progress=settings.progress)
            rows[test, name] = (
                outcome.statistic,
                outcome.df,
                outcome.pvalue,
                outcome.pvalue_asymptotic,
            )
        index = pd.MultiIndex.from_tuples(rows, names=["test", "series"])
        return pd.DataFrame(
            rows.values(), index, ["statistic", "df", "pvalue", "pvalue_asymptotic"]
        )

    def _check_vectors_are_unrestricted(self) -> None:
        if self._estimate.restriction is not None:
            raise ValueError(
                "These results restrict the cofeature vectors. Test the long run on the "
                "unrestricted results."
            )

    @property
    def _long_run_params(self) -> pd.Series:
        """The named parameters of the restrictions on α and β, with those that are held."""
        restrictions = self._spec.long_run
        values: dict[str, Any] = {}
        if restrictions is not None:
            estimated = self._fit.named
            values = {name: estimated[name] for name in restrictions.named} | restrictions.held
        return pd.Series(values, dtype=float).reindex(self._spec.imposed.named)

    def _shared_likelihoods(self) -> list[SharedLikelihood]:
        likelihoods = long_run.shared_likelihoods(self._spec, self._estimate)
        if self._estimate.identified:
            likelihoods.append(hypothesis_tests.restricted_likelihood(self._spec, self._estimate))
        return likelihoods

    def _under_null(self, subject: str) -> UnderNull:
        if self._spec.long_run is None or subject == "vectors":
            return super()._under_null(subject)
        params = self._long_run_params
        identified = self._spec.long_run.named
        adjustment = Table(
            "Adjustment under the null", ["", *self.alpha], phrases.rows(self.names, self.alpha)
        )

        def bse() -> pd.Series:
            return self.bse[identified].reindex(params.index) if len(params) else params

        return UnderNull(
            words=self._spec.imposed.in_words(self._vecm, self.coint_rank),
            vectors=self._long_run,
            params=params,
            identified=identified,
            bse=bse,
            profile_deviance=self._profile_deviance,
            progress=self._settings.progress,
            bound=self._profile_bound,
            unbounded=self._unbounded,
            tables=(adjustment,),
        )

    @needs_refit
    def test_strong_form(self, **options: Unpack[InferenceOptions]) -> HypothesisTestResults:
        """Test the strong form against the weak, each with this fit's number of vectors.

        Parameters
        ----------
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.

        Returns
        -------
        HypothesisTestResults
            It has the ``statistic``, ``df`` and ``pvalue``. A rejection favours the weak form.

        See Also
        --------
        rank_test : The test of the number of cofeature vectors, in the model's own form.

        Notes
        -----
        In both forms the s cofeature vectors τ remove the lagged differences. The null is that they
        remove the error correction too, so that τ'α = 0. Both forms are estimated by this fit's
        method, whichever form it has. With T rows and residual covariance matrices Ω::

            LR = T (log det Ω_strong - log det Ω_weak)

        The degrees of freedom are the difference of those of the two forms' rank tests. That is s
        times `coint_rank`, unless some vectors exist by construction. By default the p-value is
        from a wild, recursive bootstrap of the strong form, drawn as in `rank_test`.
        ``inference="asymptotic"`` uses χ².

        References
        ----------
        Hecq, A., Palm, F. C. and Urbain, J.-P. (2006). Common cyclical features analysis in VAR
        models with cointegration. *Journal of Econometrics* 132, 117-141.
        """
        settings = self._updated(options)
        vectors = phrases.counted(self.n_vectors, "cofeature vector")
        return HypothesisTestResults(
            _title="Test of the strong form against the weak",
            _null=f"The {vectors} can remove the error correction too",
            _outcome=hypothesis_tests.strong_against_weak(self._spec, self._estimate, settings),
            _signif=settings.signif,
            _sentences=self._inference_notes(settings),
        )

    def _finding(self, n_vectors: int) -> str:
        delay = f" at a delay of {self._spec.delay}" if self._spec.delay else ""
        if n_vectors == 0:
            return f"no cofeature vectors{delay}, which is the plain VECM"
        form = " in the weak form" if self._spec.weak else ""
        return f"{super()._finding(n_vectors)}{form}{delay}"

    def _inference_notes(self, settings: Settings) -> list[str]:
        sentences = super()._inference_notes(settings)
        if not settings.simulates and self.nobs < 25 * self._vecm.design.width:
            sentences.append(
                Caution(
                    "in a sample this short for its regressors, the chi-square test rejects "
                    "a true null too often, above all with beta estimated (40% of the time with 6 "
                    "series and 100 rows). The default bootstrap corrects most of that."
                )
            )
        if not self._spec.counts:
            sentences.append(
                "With as many cointegrating relations as series, the strong form allows no "
                "vector, and there is nothing to test. Try form='weak'."
            )
        return sentences

    def _feature_specification(self) -> list[list[str]]:
        form = "weak" if self._spec.weak else "strong"
        delay = phrases.counted(self._spec.delay, "period") if self._spec.delay else ""
        method = self.method
        if self.iterations:
            outcome = "converged in" if self.converged else "NOT converged after"
            method += f", {outcome} {self.iterations} iterations"
        return [
            ["Cointegrating rank", f"{self.coint_rank} ({self._spec.rank_choice.source})"],
            ["Long-run restrictions", self._spec.imposed.in_words(self._vecm, self.coint_rank)],
            ["Form and method", f"{form}; {method}"],
            ["Delay", delay],
        ]

    def _notes(self) -> list[str]:
        return [*self._long_run_notes(), *self._trace_decisions()]

    def _long_run_notes(self) -> list[str]:
        restrictions = self._spec.long_run
        caution = self._vecm.caution_on_copies
        copies = [] if caution is None else [phrases.caution(caution)]
        held = phrases.held({} if restrictions is None else restrictions.held)
        return [*super()._notes(), *self._fit.beta_notes(), *held, *self._trace_notes(), *copies]

    def _estimate_tables(self) -> list[Table]:
        tables = []
        if not self.n_vectors and self._trace_test is not None:
            tables.append(self._trace_test.summary().tables[0])
        if self.n_vectors:
            tables.append(relations_table("Cofeature vectors", self.vectors))
            if self._spec.delay:
                rows = [
                    [name, phrases.combination(zip(self._lag_labels, vector, strict=False))]
                    for name, vector in self.lagged_vectors.items()
                ]
                tables.append(Table("Lagged part of each vector", None, rows, 2, prose=True))
            tables.append(
                Table("Pseudo-structural equations", None, self._equations(), 2, prose=True)
            )
        if self.coint_rank:
            tables.append(relations_table("Cointegrating relations", self._long_run))
        # A long Γ or many dummies would bury the rest. Their standard errors are in bse.
        blocks = self._fit.parameters.blocks
        short = [f"{name}." for name in ("gamma", "det_coef") if blocks[name].size <= 40]
        prefixes = ("vectors.", "beta.", "alpha.", *short)
        return tables + self._coefficient_table("Coefficients", prefixes)

    @property
    def _lag_labels(self) -> list[str]:
        lags = range(1, self._vecm.design.presample)
        return [phrases.dated(name, lag, change=True) for lag in lags for name in self.names]

    def _equations(self) -> list[list[str]]:
        """(7): τ'Δy solved for the normalising series, and then the other series' equations."""
        rows = self._estimate.rows
        rank = self.coint_rank
        lags = self._lag_labels
        changes = [phrases.dated(name, change=True) for name in self.names]
        corrections = [phrases.dated(name, 1) for name in self._fit.relation_names]
        outside = [Typeset(x, "") if x == "const" else x for x in self._vecm.outside_names]
        terms = [*changes, *corrections, *lags, *outside]
        error = Typeset("error", r"\varepsilon")

        # Each cofeature vector takes the place of the equation of its normalising series.
        combinations = np.eye(self.neqs)
        combinations[:, rows] = self._vectors
        coefs = combinations.T @ np.hstack([self._fit.alpha, self.gamma, self.det_coef])
        # What the vectors remove should print as zero, and not as rounding error.
        coefs[rows, rank + self._spec.system.n_kept : rank + len(lags)] = 0
        if not self._spec.weak:
            coefs[rows, :rank] = 0
        weights = np.hstack([np.eye(self.neqs) - combinations.T, coefs])
        return [
            [
                Typeset(f"{change} =", f"${change.latex} =$"),
                phrases.combination([*zip(terms, row, strict=True), (error, 1)]),
            ]
            for change, row in zip(changes, weights, strict=True)
        ]
