"""The package's warnings."""

import contextlib
import functools
import inspect
import os
import traceback
import warnings
from pathlib import Path

from statsmodels.tools.sm_exceptions import ConvergenceWarning, ModelWarning

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"
_DECORATORS = (contextlib.__file__, functools.__file__)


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
    """A p-value or an interval is in doubt, as when replications fail or a null is explosive.

    Examples
    --------
    >>> import warnings, smconon
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", smconon.InferenceWarning)
    """


class EstimationWarning(SmcononWarning, ConvergenceWarning):
    """An estimate is in doubt: a search failed, a normalisation is weak, or the system explodes.

    Examples
    --------
    >>> import warnings, smconon
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", smconon.EstimationWarning)
    """


def warn(message: str, category: type[SmcononWarning]) -> None:
    """Warn, pointing at the user's line however deep the call."""
    files = [frame.f_code.co_filename for frame, _ in traceback.walk_stack(inspect.currentframe())]
    # Other libraries call back into the package, so the user's line lies beyond its outermost
    # frame, and beyond any decorators on that.
    caller = 1 + max(depth for depth, file in enumerate(files) if file.startswith(_PACKAGE))
    while caller < len(files) and files[caller] in _DECORATORS:
        caller += 1
    warnings.warn(message, category, stacklevel=caller + 1)
