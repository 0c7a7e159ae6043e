"""Results on other rows than those that they were estimated on."""

import functools
from collections.abc import Callable
from typing import Any, Self, TypeVar, cast

from smconon.base.model import CommonFeatureModel
from smconon.base.rows import Rows
from smconon.inference.notes import Caution
from smconon.inference.progress import one_progress_bar
from smconon.inputs.dates.labels import span
from smconon.inputs.options import flag, known_keywords
from smconon.reports.summary import Summary

Method = TypeVar("Method", bound=Callable[..., Any])
_OTHER_INPUTS = ("exog_coint", "conditioning", "transition", "nonlinear")


class TakesNewData:
    """`append` and `apply`. A subclass supplies `_on_rows` and `_refitted`.

    Everything about the parameters follows from `_model`, which keeps the estimation sample. Only
    what has a value for each date, or starts from the last one, reads `_rows`.
    """

    _model: CommonFeatureModel[Any]
    _new_rows: Rows | None

    def _on_rows(self, rows: Rows | None) -> Self:
        """The same estimates, on these rows or else on their own sample."""
        raise NotImplementedError

    def _refitted(self, rows: Rows, **options: Any) -> Self:
        """The same calls on these rows. What a test chose is chosen again."""
        raise NotImplementedError

    @property
    def _rows(self) -> Rows:
        return self._new_rows or self._model._rows  # noqa: SLF001

    @one_progress_bar()
    def append(self, endog: Any, exog: Any = None, *, refit: bool = False, **inputs: Any) -> Self:
        """These results on a longer sample, as in statsmodels.

        Parameters
        ----------
        endog : DataFrame or array_like
            The rows that follow the sample. Columns are matched by name, and one table may hold
            all the model's inputs. A formula is applied to it, with the sample's means and knots.
        exog : DataFrame or array_like, optional
            The same rows of the model's `exog`.
        refit : bool
            Estimate again, on all the rows. Whatever a test chose is then chosen again.
        **inputs
            The same rows of ``exog_coint``, ``conditioning``, ``transition`` or ``nonlinear``.
            ``missing`` is as in the model, and by default is the model's.

        Returns
        -------
        results
            New results of the same class. Their relations, residuals and forecasts follow the new
            rows. Without `refit`, the estimates, their errors and the summary are unchanged, and
            any test that would have to estimate again is refused.

        See Also
        --------
        apply : The same for data that replace the sample.
        """
        own = _with_missing(self._rows, inputs)
        rows = own.followed_by(_by_role(endog, exog, inputs), flag("refit", refit))
        return self._with(self._model._placed(rows, own), refit)  # noqa: SLF001

    @one_progress_bar()
    def apply(self, endog: Any, exog: Any = None, *, refit: bool = False, **inputs: Any) -> Self:
        """These results on other data, as in statsmodels.

        Parameters
        ----------
        endog : DataFrame or array_like
            Other rows of the same series, read as in `append`. In a VECM the first serve as lags.
            Their dates give the seasons and any trend. In an array, both start afresh.
        exog : DataFrame or array_like, optional
            The same rows of the model's `exog`.
        refit : bool
            Estimate again, on these rows alone.
        **inputs
            The same rows of ``exog_coint``, ``conditioning``, ``transition`` or ``nonlinear``.
            ``missing`` is as in the model, and by default is the model's.

        Returns
        -------
        results
            New results of the same class, as from `append`.

        See Also
        --------
        append : The same for rows that follow the sample.
        """
        own = _with_missing(self._model._rows, inputs)  # noqa: SLF001
        rows = own.replaced_by(_by_role(endog, exog, inputs), flag("refit", refit))
        return self._with(self._model._placed(rows, own), refit)  # noqa: SLF001

    def _with(self, rows: Rows, refit: bool) -> Self:
        return self._refitted(rows) if refit else self._on_rows(rows)

    def _check_not_applied(self, name: str) -> None:
        if self._new_rows is not None:
            raise ValueError(
                f"{name} would need a refit, since these results apply the estimates of "
                f"{self._model._data.span()} to other rows. Use the original results, or pass "  # noqa: SLF001
                "refit=True to append or apply."
            )

    def _noting_new_rows(self, summary: Summary) -> Summary:
        """The summary of the estimation sample, with a caution that says so."""
        note = Caution(
            f"the estimates and tests here are those of {self._model._data.span()}. These results "  # noqa: SLF001
            f"apply them, unchanged, to {span(self._rows.sample.index)}."
        )
        return Summary(summary.tables, [*summary.notes, note])


def needs_refit(method: Method) -> Method:
    """Refuse a test on results that were applied to other rows."""

    @functools.wraps(method)
    def checked(self: Any, *args: Any, **kwargs: Any) -> Any:
        self._check_not_applied(method.__name__)
        return method(self, *args, **kwargs)

    return cast(Method, checked)


def on_estimation_sample(method: Method) -> Method:
    """Run a method on the results as they were estimated, whatever rows they were applied to."""

    @functools.wraps(method)
    def redirected(self: Any, *args: Any, **kwargs: Any) -> Any:
        return method(self if self._new_rows is None else self._on_rows(None), *args, **kwargs)

    return cast(Method, redirected)


def _with_missing(rows: Rows, inputs: dict[str, Any]) -> Rows:
    return rows.changed(missing=inputs.get("missing", rows.missing))


def _by_role(endog: Any, exog: Any, inputs: dict[str, Any]) -> dict[str, Any]:
    known_keywords(inputs, ["refit", "missing", *_OTHER_INPUTS])
    return {"endog": endog, "exog": exog} | {role: inputs.get(role) for role in _OTHER_INPUTS}
