"""The package's warnings."""

import inspect
import warnings
from pathlib import Path

from statsmodels.tools.sm_exceptions import ConvergenceWarning, ModelWarning

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]


class SmcononWarning(ModelWarning):
    """The base of every warning that smconon gives.

    Examples
    --------
    >>> import warnings, smconon
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", smconon.SmcononWarning)
    """


class DataWarning(SmcononWarning):
    """The data may not mean what they are taken to: their order, spacing or a value is in doubt.

    Examples
    --------
    >>> import warnings, smconon
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", smconon.DataWarning)
    """


class InferenceWarning(SmcononWarning):
    """A p-value rests on failed replications, an explosive null or an unsuited table.

    Examples
    --------
    >>> import warnings, smconon
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", smconon.InferenceWarning)
    """


class EstimationWarning(SmcononWarning, ConvergenceWarning):
    """An iterative fit did not converge, stopped at a bound, or left a regime nearly empty.

    Examples
    --------
    >>> import warnings, smconon
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", smconon.EstimationWarning)
    """


def warn(message: str, category: type[SmcononWarning]) -> None:
    """Warn, pointing at the user's line however deep the call."""
    level = 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
