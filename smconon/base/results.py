"""What the four models' results share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn, Self, Unpack

import numpy as np
import pandas as pd
from statsmodels.base.model import Results

from smconon.hypotheses.hypothesis import Hypothesis, plain_names, read_hypothesis
from smconon.hypotheses.restriction import Restriction, restrict
from smconon.inference.settings import InferenceOptions, Settings, Verdict
from smconon.numerics.linalg import Array, normalized, other_rows
from smconon.reports import phrases
from smconon.reports.rank_tests import RankTestResults
from smconon.reports.single_tests import RestrictionTestResults
from smconon.reports.summary import Summary, Table
from smconon.storage.archive import Saveable, storable


@storable("estimate")
@dataclass(frozen=True)
class Estimate:
    """What a fit found. All else on the results follows from this and the data.

    Attributes
    ----------
    space : ndarray, (rows of vectors, n_vectors)
        Any basis of the vectors.
    rows : list of int
        The series on which to normalise it.
    restriction : Restriction, optional
        The hypothesis imposed, with its identified parameters in `values`.
    details : dict
        What the family needs besides.
    """

    space: Array
    rows: list[int]
    restriction: Restriction | None = None
    values: Array | None = None
    details: dict[str, Any] = field(default_factory=dict)


class CommonFeatureResults(Saveable, Results):
    """Vectors that are free of a common feature. Attributes are computed on first use.

    Attributes
    ----------
    n_vectors : int
        The number of combinations that are free of the feature.
    n_common : int
        The number of series less `n_vectors`.
    """

    def __init__(self, model: Any, estimate: Estimate, settings: Settings) -> None:
        # Results.__init__ is passed over: it would need every parameter at once.
        self._model, self._estimate, self._settings = model, estimate, settings
        self.n_vectors: int = estimate.space.shape[1]
        self.n_common: int = len(model.names) - self.n_vectors

    @cached_property
    def model(self) -> Any:
        """The model that was fitted."""
        return self._model

    @property
    def nobs(self) -> int:
        """The number of rows left after lags."""
        return len(self._model._series)

    @property
    def _vector_rows(self) -> list[str]:
        return self._model.names

    @property
    def _vector_names(self) -> list[str]:
        return [f"v{column + 1}" for column in range(self.n_vectors)]

    @cached_property
    def _vectors(self) -> Array:
        rows = self._estimate.rows
        vectors = normalized(self._estimate.space, rows)
        if self._estimate.restriction is not None:
            # A coefficient that H sets to zero should print as zero, not as rounding error.
            sizes = np.linalg.norm(self._combined().to_numpy(), axis=0)[:, None]
            vectors[np.abs(vectors) * sizes < 1e-12 * sizes[rows].T] = 0
        return vectors

    @property
    def vectors(self) -> pd.DataFrame:
        """The combinations that are free of the feature, one in each column."""
        return pd.DataFrame(self._vectors, self._vector_rows, self._vector_names, copy=True)

    @property
    def params(self) -> pd.Series:
        """The coefficients of `vectors` that the normalisation leaves free."""
        rows = other_rows(len(self._vectors), self._estimate.rows)
        names = plain_names(self._vector_rows)
        labels = [f"vectors.{names[row]}.{column}" for row in rows for column in self._vector_names]
        return pd.Series(self._vectors[rows].ravel(), labels)

    def _combined(self) -> pd.DataFrame:
        """The series that the vectors combine."""
        return pd.DataFrame(self._model._series, self._model._sample.index)

    @property
    def relations(self) -> pd.DataFrame:
        """The combinations as time series."""
        series = self._combined()
        return pd.DataFrame(series.to_numpy() @ self._vectors, series.index, self._vector_names)

    def _updated(self, given: Mapping[str, Any]) -> Settings:
        return self._settings.updated(given, list(self._model._INFERENCE))

    def rank_test(self, **options: Unpack[InferenceOptions]) -> RankTestResults:
        """Test how many vectors there are.

        Parameters
        ----------
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.
        """
        return self._model._rank_test(self._updated(options))

    def test_restriction(
        self, H: Any, **options: Unpack[InferenceOptions]
    ) -> RestrictionTestResults:
        """Test a hypothesis on the vectors, against the unrestricted model.

        Parameters
        ----------
        H : str, list of str, Series, DataFrame or array_like
            Vectors in columns, such as ``["a - b", "b - phi*c"]``. A named coefficient or a
            NaN is a free parameter. With `n_vectors` columns the null is that they span the
            space; with fewer, that they lie in it; with more, that it lies in their span.
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.
        """
        settings = self._updated(options)
        restriction = restrict(self._read_hypothesis(H), self.n_vectors)
        estimate, verdict = self._test_restriction(restriction, settings)
        sentences = self._model._source(settings)
        if restriction.held:
            held = ", ".join(f"{name} = {value:g}" for name, value in restriction.held.items())
            sentences.append(f"Not identified, and held at no cost to the fit: {held}.")
        return RestrictionTestResults(
            f"Test of a restriction on the {self._model._VECTOR}s",
            _in_words(restriction),
            verdict,
            settings.signif,
            sentences,
            type(self)(self._model, estimate, settings),
        )

    def _read_hypothesis(self, H: Any) -> Hypothesis:
        names = self._model.names
        return read_hypothesis(H, names, self._vector_rows[len(names) :])

    def _test_restriction(
        self, restriction: Restriction, settings: Settings
    ) -> tuple[Estimate, Verdict]:
        """The estimate under a restriction, and its test."""
        raise NotImplementedError

    def _statistic_holding(self, name: str, value: float) -> float:
        """The statistic of this fit's restriction, with one more parameter fixed."""
        imposed = self._estimate.restriction
        assert imposed is not None
        tighter = replace(imposed, held=imposed.held | {name: value}, df=imposed.df + 1)
        if not tighter.hypothesis.has_full_rank():
            return np.nan
        return self._test_restriction(tighter, Settings("asymptotic"))[1].statistic

    def _identified_parameters(self) -> list[str]:
        restriction = self._estimate.restriction
        return [] if restriction is None else restriction.hypothesis.parameters

    @property
    def _hypothesis_params(self) -> pd.Series:
        restriction, values = self._estimate.restriction, self._estimate.values
        if restriction is None or values is None:
            return pd.Series(dtype=float)
        found = dict(zip(self._identified_parameters(), values, strict=True)) | restriction.held
        return pd.Series(found, restriction.stated.parameters, dtype=float)

    def _hypothesis_bse(self) -> pd.Series:
        return self._hypothesis_params * np.nan

    def summary(self) -> Summary:
        """The specification, the rank test, the vectors and the conclusion in words.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        model, test = self._model, self.rank_test()
        rows = [["Series", ", ".join(model.names)], *self._specification()]
        if self._estimate.restriction is not None:
            rows.append(["Restriction", _in_words(self._estimate.restriction)])
        tables = [Table(f"{type(model).__name__} results", None, rows, labels=2, prose=True)]
        tables += [*test._tables(), *self._estimate_tables()]
        conclusion, *notes = test._notes()
        if test.n_vectors != self.n_vectors:
            conclusion += f" This fit was asked for {model._finding(self.n_vectors)}."
        return Summary(tables, [conclusion, *self._notes(), *notes])

    def _specification(self) -> list[list[str]]:
        raise NotImplementedError

    def _notes(self) -> list[str]:
        return []

    def _estimate_tables(self) -> list[Table]:
        title = f"{self._model._VECTOR.capitalize()}s"
        return [self._relations_table(title)] if self.n_vectors else []

    def _relations_table(self, title: str) -> Table:
        rows = [[name, phrases.relation(vector)] for name, vector in self.vectors.items()]
        return Table(title, None, rows, labels=2, prose=True)

    def _short_relations(self) -> list[str]:
        """Labels for a legend: each relation written out, where that is brief."""
        written = {name: phrases.relation(v, digits=3) for name, v in self.vectors.items()}
        return [text if len(text) <= 45 else name for name, text in written.items()]

    def _state(self) -> dict[str, Any]:
        return {"model": self._model, "estimate": self._estimate, "settings": self._settings}

    @classmethod
    def _restore(cls, model: Any, estimate: Estimate, settings: Settings) -> Self:
        return cls(model, estimate, settings)

    def __repr__(self) -> str:
        model = self._model
        lines = [
            f"<{type(self).__name__} of {', '.join(model.names)}: "
            f"{model._finding(self.n_vectors)}, nobs {self.nobs}>"
        ]
        lines += [f"{name}: {phrases.relation(v)}" for name, v in self.vectors.items()]
        return "\n".join(lines)

    def initialize(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply: results cannot be pointed at other parameters. Fit again."""
        raise NotImplementedError(
            "initialize does not apply: these results follow from their data. Call fit() again."
        )

    def predict(self, *args: Any, **kwargs: Any) -> Any:
        """Does not apply: the model has no equation for the series' dynamics."""
        raise NotImplementedError(
            f"predict does not apply: {type(self._model).__name__} has no equation for the "
            "series' dynamics. See `relations`, or forecast with CommonCycleVECM."
        )


def _in_words(restriction: Restriction) -> str:
    H = phrases.written_out(restriction.stated)
    if restriction.stated.width == restriction.n_vectors:
        return f"The vectors span the same space as: {H}"
    if restriction.stated.width < restriction.n_vectors:
        return f"The space of the vectors contains: {H}"
    return f"The vectors are combinations of: {H}"
