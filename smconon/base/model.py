"""What the four models share."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NoReturn, Self

import numpy as np
import pandas as pd
import patsy
from statsmodels.base.data import handle_data
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from smconon.inference.settings import InferenceOptions, Settings, Verdict
from smconon.inputs import limits, options
from smconon.inputs.formula import FormulaData, evaluate, select_rows
from smconon.inputs.labels import span
from smconon.inputs.recipe import Recipe
from smconon.inputs.sample import Calendar, Sample, check_names
from smconon.inputs.suspects import check_no_dates, warn_of_counters
from smconon.inputs.transform import Transform
from smconon.inputs.warnings import SmcononWarning
from smconon.numerics.linalg import Array
from smconon.reports.phrases import counted, percent
from smconon.reports.rank_tests import RankTestResults, step_down
from smconon.storage.old_periods import periods_in_release_1


class CommonFeatureModel(TimeSeriesModel):
    """Series that share a feature, of which some linear combinations are free.

    Attributes
    ----------
    names : list of str
        The series, in the order of the rows of ``vectors``.
    formula : str or None
    """

    #: The valid values of `inference`, the default first, and how summaries name them.
    _INFERENCE: ClassVar[dict[str, str]]
    #: What a vector and a common component are called.
    _VECTOR: ClassVar[str]
    _COMMON: ClassVar[str]

    def __init__(
        self, sample: Sample, series: Array, names: list[str], arguments: dict[str, Any]
    ) -> None:
        """`arguments` are the constructor's own, less the data that `sample` holds."""
        if len(names) < 2:
            raise ValueError(
                f"{type(self).__name__} needs at least two series, and got "
                f"{options.quoted(names) or 'none'}. List them left of '~', or as columns of endog."
            )
        check_names(names)
        what = f"A sample of {len(names):,} series on {len(series):,} rows"
        limits.check_memory(series.size, what, "Use less of it.", limits.SERIES_COPIES)
        if not sample.rebuilt:
            check_no_dates(series, names, sample.index)
        self._sample, self._arguments = sample, arguments
        self._series, self.names = series, names
        self._scales = series.std(axis=0)
        self.formula: str | None = None
        self._recipe: Recipe | None = None
        # TimeSeriesModel.__init__ is passed over. It would warn of dates that are fine here, and
        # building `data` takes as long as a whole fit.
        self.endog = sample.values("endog")
        self.exog = sample.values("exog") if "exog" in sample.given else None
        self.k_constant = 0

    @cached_property
    def data(self) -> Any:
        """statsmodels' record of the data and their labels."""
        sample = self._sample
        exog = sample.frame("exog") if "exog" in sample.given else None
        data = handle_data(sample.frame("endog"), exog, hasconst=False)
        dated = isinstance(sample.index, pd.DatetimeIndex | pd.PeriodIndex)
        data.dates, data.freq = (sample.index, sample.index.freqstr) if dated else (None, None)
        return data

    @classmethod
    def _refuse_unknown(cls, given: Mapping[str, Any], function: Callable[..., Any]) -> None:
        if given:
            parameters = list(inspect.signature(function).parameters.values())
            valid = [p.name for p in parameters if p.default is not inspect.Parameter.empty]
            options.known_keywords(given, valid)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        drop_cols: Any = None,
        *,
        eval_env: int | patsy.EvalEnvironment = 0,
        **kwargs: Any,
    ) -> Self:
        """Build the model from a formula such as ``"a + np.log(b) ~ x + C(regime)"``.

        Parameters
        ----------
        formula : str
            The series stand on the left and `exog` on the right, with patsy's transforms on
            both sides. The intercept is the model's own constant, and ``~ 0`` removes it.
        data : DataFrame
        subset : array_like, optional
            The rows to use, as for ``data.loc``.
        drop_cols : list of str, optional
            Columns of the right side to leave out.
        eval_env : int or patsy.EvalEnvironment
            Where names outside `data` are looked up; by default, where this is called.
        **kwargs
            The constructor's options.
        """
        env = patsy.EvalEnvironment.capture(eval_env, reference=1)
        frame, kwargs = select_rows(data, subset, kwargs)
        built = evaluate(formula, frame, env)
        exog = built.exog
        if exog is not None and drop_cols is not None:
            exog = exog.drop(columns=drop_cols)
        construct: Callable[..., Self] = cls
        model = construct(built.endog, exog, **cls._formula_options(built, kwargs))
        model.formula, model._recipe = formula, built.recipe
        return model

    def _transform(self, names: list[str]) -> Transform | None:
        """What makes these columns from new data, unless the data have them as they are."""
        if self.formula is None:
            return None
        transform = Transform(self.formula, self._recipe, self._sample, names)
        return None if transform.changes_nothing else transform

    def _other_series(self, data: Any, transform: bool) -> Any:
        """New values of all series but the first, through the formula if `transform`."""
        through = self._transform(self.names[1:]) if options.flag("transform", transform) else None
        return data if through is None else through.for_prediction(data)

    @classmethod
    def _formula_options(cls, built: FormulaData, given: dict[str, Any]) -> dict[str, Any]:
        """The constructor's options, given what the formula says about the intercept."""
        return given

    def _settings(self, *values: Any) -> Settings:
        """The settings from `fit`'s keywords, in the order of `InferenceOptions`."""
        # Only now, since the constructors have a plainer refusal for most such series.
        warn_of_counters(self._series, self.names)
        given = dict(zip(InferenceOptions.__annotations__, values, strict=True))
        return Settings(next(iter(self._INFERENCE))).updated(given, list(self._INFERENCE))

    def _count(self, n_vectors: Any, n_common: Any, most: int, why: str = "") -> int | None:
        """The number of vectors that `fit` was given, in either of its two ways."""
        n = len(self.names)
        if n_vectors is not None:
            n_vectors = options.whole_number("n_vectors", n_vectors, 0, most, why)
        if n_common is None:
            return n_vectors
        implied = n - options.whole_number("n_common", n_common, n - most, n, why)
        if n_vectors not in (None, implied):
            raise ValueError(
                f"n_vectors={n_vectors} and n_common={n_common} do not add up to the {n} series. "
                "Give only one of them."
            )
        return implied

    def _rank_results(
        self,
        title: str,
        verdicts: dict[int, Verdict],
        choice: int,
        settings: Settings,
        cautions: Sequence[str] = (),
    ) -> RankTestResults:
        conclusion = (
            f"Conclusion: at the {percent(settings.signif)} level the rank test finds "
            f"{self._finding(choice)}."
        )
        papers = self._choice(
            range(1, len(verdicts) + 1),
            lambda count: verdicts[count].pvalue_asymptotic <= settings.signif,
        )
        if papers != choice:
            conclusion += f" The paper's test would instead find {self._finding(papers)}."
        sentences = [conclusion, *self._source(settings), *cautions]
        return RankTestResults(title, verdicts, choice, settings.signif, sentences, len(self.names))

    @staticmethod
    def _choice(counts: range, rejects: Callable[[int], bool]) -> int:
        """The number of vectors, 0 or one of `counts`, given which nulls are rejected."""
        return step_down(counts, rejects)

    def _finding(self, n_vectors: int) -> str:
        n_common = len(self.names) - n_vectors
        return f"{counted(n_vectors, self._VECTOR)} and {counted(n_common, self._COMMON)}"

    def _source(self, settings: Settings) -> list[str]:
        """Sentences that name the source of the p-values, and its known faults."""
        return [self._INFERENCE[settings.inference].format(reps=settings.reps, seed=settings.seed)]

    def _span(self, first: int = 0) -> str:
        return span(self._sample.index, first)

    def _constructor_arguments(self) -> dict[str, Any]:
        data = {role: columns.frame() for role, columns in self._sample.given.items()}
        return self._arguments | data | {"dates": self._sample.calendar}

    def _state(self) -> dict[str, Any]:
        # The constructor's arguments are stable, so every later release understands them.
        return {"arguments": self._constructor_arguments(), "formula": self.formula}

    @classmethod
    def _restore(cls, arguments: dict[str, Any], formula: str | None) -> Self:
        if "dates" not in arguments:
            index, seasonal = arguments["endog"].index, arguments.get("seasons", 0) > 1
            periods = periods_in_release_1(index) if seasonal else np.arange(len(index))
            arguments = arguments | {"dates": Calendar(periods)}
        with warnings.catch_warnings(), limits.for_saved_results():
            warnings.simplefilter("ignore", SmcononWarning)
            model = cls(**arguments)
        model.formula = formula
        return model

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(self.names)}, {self._span()}>"

    def _not_by_parameters(self, method: str) -> NoReturn:
        raise NotImplementedError(
            f"{method} does not apply: {type(self).__name__} is estimated from an eigenproblem "
            "or from ranks, not by searching over a vector of parameters. Use the results of fit()."
        )

    def loglike(self, params: Any = None) -> NoReturn:
        """Does not apply. The results of the two VECMs have ``llf``."""
        self._not_by_parameters("loglike")

    def score(self, params: Any = None) -> NoReturn:
        """Does not apply: there is no search over parameters."""
        self._not_by_parameters("score")

    def hessian(self, params: Any = None) -> NoReturn:
        """Does not apply. The results of the two VECMs have ``cov_params``."""
        self._not_by_parameters("hessian")

    def information(self, params: Any = None) -> NoReturn:
        """Does not apply. The results of the two VECMs have ``cov_params``."""
        self._not_by_parameters("information")

    def predict(self, params: Any = None, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply. Predict from the results."""
        self._not_by_parameters("predict")
