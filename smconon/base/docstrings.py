"""The parameters that all four models take and document alike."""

import inspect
import re
import textwrap
from typing import TypeVar

from smconon.inference.settings import DEFAULTS, SharedOptions

Documented = TypeVar("Documented")

_SHARED = {
    "dates_and_missing": """\
dates : array_like, optional
    The date of each row, in place of the data's index.
freq : str, optional
    The frequency that the dates must have.
missing : {"trim", "raise", "drop"}
    "trim" drops incomplete rows at the ends and refuses a gap inside. "raise" refuses
    both. "drop" closes gaps, with a warning.""",
    "inference_options": """\
reps : int
    The number of replications. `inference` and the keywords from here on become the
    defaults of the results' tests.
rng : int, Generator or None
    The seed. None gives other draws on every call.
signif : float
    The level of the tests.
n_jobs : int
    The number of joblib workers, or -1 for all. It changes no number.
progress : bool
    Show a bar on long runs, if tqdm is installed.""",
}


def with_shared_parameters(item: Documented) -> Documented:
    """Replace a docstring's line such as "<inference_options>" with those parameters.

    In a `fit`, the signature gets them too, so that notebooks can complete them.
    """
    if inspect.isfunction(item):
        *own, rest = inspect.signature(item).parameters.values()
        kind, types = inspect.Parameter.KEYWORD_ONLY, SharedOptions.__annotations__
        shared = [
            inspect.Parameter(name, kind, default=default, annotation=types[name])
            for name, default in DEFAULTS.items()
        ]
        parameters = [*own, *shared, inspect.Parameter("unknown", rest.kind)]
        vars(item)["__signature__"] = inspect.signature(item).replace(parameters=parameters)
    if item.__doc__:
        item.__doc__ = re.sub(
            r"^( *)<(\w+)>$",
            lambda line: textwrap.indent(_SHARED[line[2]], line[1]),
            item.__doc__,
            flags=re.MULTILINE,
        )
    return item
