"""What the four models share."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Generic, NoReturn, Self, TypeVar

import pandas as pd
import patsy
from statsmodels.base.data import handle_data
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from smconon.base.rows import Rows
from smconon.base.specification import Specification
from smconon.inference.settings import Settings, SharedOptions
from smconon.inputs import limits, options
from smconon.inputs.data import Data
from smconon.inputs.formula.evaluation import FormulaData, evaluate, select_rows
from smconon.inputs.formula.transform import Formula
from smconon.inputs.sample import Sample
from smconon.inputs.tables.suspects import warn_of_counters
from smconon.inputs.warnings import SmcononWarning, warn
from smconon.numerics.linalg import Array

SpecT = TypeVar("SpecT", bound=Specification, covariant=True)


class _Names(list[str]):
    """statsmodels' ``summary_col`` prints these as a column's heading."""

    def __str__(self) -> str:
        if len(self) <= 3:
            return ", ".join(self)
        return f"{self[0]}, {self[1]} and {len(self) - 2} more"


class CommonFeatureModel(TimeSeriesModel, Generic[SpecT]):
    """Series that share a feature, of which some linear combinations are free."""

    #: The series, in the order of the rows of ``vectors``.
    names: list[str]
    #: The text that `from_formula` was given, if any.
    formula: str | None
    #: Always 0: a constant belongs to the model, not to ``exog``.
    k_constant: int
    _spec: SpecT
    # The constructor's keyword-only parameters, which `public_model` lists.
    _KEYWORDS: ClassVar[list[str]]

    def __init__(self, sample: Sample, series: Array, names: list[str], missing: str) -> None:
        self._data = Data.checked(sample, series, names)
        self.names = names
        self._missing = missing
        self._use(Formula())
        # TimeSeriesModel.__init__ is passed over. It would warn of dates that are fine here, and
        # building `data` takes as long as a whole fit.
        self.endog = sample.values("endog")
        self.exog = sample.values("exog") if "exog" in sample.given else None
        self.k_constant = 0

    def _use(self, formula: Formula) -> Self:
        self._formula = formula
        self.formula = formula.text
        return self

    @cached_property
    def data(self) -> Any:
        """statsmodels' record of the data and their labels."""
        sample = self._data.sample
        exog = sample.frame("exog") if "exog" in sample.given else None
        data = handle_data(sample.frame("endog"), exog, hasconst=False)
        dated = isinstance(sample.index, pd.DatetimeIndex | pd.PeriodIndex)
        data.dates = sample.index if dated else None
        data.freq = sample.index.freqstr if dated else None
        return data

    @property
    def endog_names(self) -> Any:
        """The names of the columns of `endog`."""
        names = self.data.ynames
        return names if isinstance(names, str) else _Names(names)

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
            The columns that the formula names, with the dates in its index if there are any.
        subset : array_like, optional
            The rows to use, as for ``data.loc``.
        drop_cols : list of str, optional
            Columns of the right side to leave out.
        eval_env : int or patsy.EvalEnvironment
            Where names outside `data` are looked up; by default, where this is called.
        **kwargs
            The constructor's options.

        Returns
        -------
        model
            An instance of this class, ready for ``fit``.
        """
        env = patsy.EvalEnvironment.capture(eval_env, reference=1)
        frame, kwargs = select_rows(data, subset, kwargs)
        built = evaluate(formula, frame, env)
        exog = built.exog
        if exog is not None and drop_cols is not None:
            exog = exog.drop(columns=drop_cols)
        elif drop_cols is not None and len(drop_cols):
            warn(
                "drop_cols is ignored: it names columns of the formula's right side, which has "
                "none. To leave out a series, take it out of the formula.",
                SmcononWarning,
            )
        construct: Callable[..., Self] = cls
        model = construct(built.endog, exog, **cls._formula_options(built, frame, kwargs))
        return model._use(Formula(formula, built.recipe))  # noqa: SLF001

    @classmethod
    def _formula_options(
        cls, built: FormulaData, frame: pd.DataFrame, given: dict[str, Any]
    ) -> dict[str, Any]:
        """The constructor's options, given what the formula says about the intercept."""
        return given

    def _settings(self, inference: str | None, given: SharedOptions) -> Settings:
        """The settings from `fit`'s keywords."""
        # Only now, since the constructors have a plainer refusal for most such series.
        warn_of_counters(self._data.series, self.names)
        methods = self._spec.INFERENCE
        default = Settings(inference=next(iter(methods)))
        return default.updated({**given, "inference": inference}, methods)

    def _count(self, n_vectors: Any, n_common: Any, most: int, why: str = "") -> int | None:
        """The number of vectors that `fit` was given, as `n_vectors` or as `n_common`.

        It is None if neither was given. `why` explains the bound `most` in an error.
        """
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

    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments that build this model again.

        They are the data, and each keyword that the model keeps in an attribute of that name.
        """
        sample = self._data.sample
        data = {role: columns.frame() for role, columns in sample.given.items()}
        kept = {name: vars(self)[name] for name in self._KEYWORDS if name in vars(self)}
        return {"exog": None, "dates": sample.calendar, "missing": self._missing} | kept | data

    def _rebuilt_with(self, **changes: Any) -> Self:
        with warnings.catch_warnings(action="ignore", category=SmcononWarning):
            return type(self)(**self._arguments() | changes)._use(self._formula)  # noqa: SLF001

    @property
    def _rows(self) -> Rows:
        return Rows(self._data.sample, self._formula, self._missing, {})

    def _placed(self, rows: Rows, known: Rows) -> Rows:
        """New rows, checked for this model and with their place in time relative to `known`."""
        return rows

    def _holding(self, rows: Rows) -> Self:
        """The same model, with these rows' columns as they stand."""
        model = self._rebuilt_with(**rows.inputs, **rows.keywords)
        return model._use(rows.formula)  # noqa: SLF001

    def _built_on(self, rows: Rows, **changes: Any) -> Self:
        """The same model on other rows, with nothing kept of its own."""
        inputs, formula = rows.relearnt()
        model = self._rebuilt_with(**inputs | rows.keywords | changes)
        return model._use(formula)  # noqa: SLF001

    def _state(self) -> dict[str, Any]:
        return self._arguments() | {"formula": self.formula}

    @classmethod
    def _restore(cls, formula: str | None, **arguments: Any) -> Self:
        quietly = warnings.catch_warnings(action="ignore", category=SmcononWarning)
        with quietly, limits.for_saved_results():
            return cls(**arguments)._use(Formula(formula))  # noqa: SLF001

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(self.names)}, {self._data.span()}>"

    def _not_by_parameters(self, method: str) -> NoReturn:
        raise NotImplementedError(
            f"{method} does not apply: {type(self).__name__} is estimated from an eigenproblem "
            "or from ranks, not by searching over a vector of parameters. Use the results of fit()."
        )

    def loglike(self, params: Any = None) -> NoReturn:
        """Does not apply. The results of the two VECMs have ``llf``.

        Parameters
        ----------
        params : array_like, optional
            Accepted as in statsmodels, and not used.
        """
        self._not_by_parameters("loglike")

    def score(self, params: Any = None) -> NoReturn:
        """Does not apply: there is no search over parameters.

        Parameters
        ----------
        params : array_like, optional
            Accepted as in statsmodels, and not used.
        """
        self._not_by_parameters("score")

    def hessian(self, params: Any = None) -> NoReturn:
        """Does not apply. The results of the two VECMs have ``cov_params``.

        Parameters
        ----------
        params : array_like, optional
            Accepted as in statsmodels, and not used.
        """
        self._not_by_parameters("hessian")

    def information(self, params: Any = None) -> NoReturn:
        """Does not apply. The results of the two VECMs have ``cov_params``.

        Parameters
        ----------
        params : array_like, optional
            Accepted as in statsmodels, and not used.
        """
        self._not_by_parameters("information")

    def predict(self, params: Any = None, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply. Predict from the results.

        Parameters
        ----------
        params : array_like, optional
            Accepted as in statsmodels, and not used.
        *args, **kwargs
            Likewise.
        """
        self._not_by_parameters("predict")
