"""What turns a subclass of `CommonFeatureModel` into one of the library's models."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from smconon.inference.settings import DEFAULTS, SharedOptions
from smconon.inputs import options
from smconon.storage.records import storable

ModelClass = TypeVar("ModelClass", bound=type[Any])

_SHARED_PARAMETERS = {
    "weights": """\
weights : {None, "volatility"}
    "volatility" weights each row by the inverse of the shocks' variance around its date, in
    every estimate and test. Where that variance changes, the tests gain power. None is the
    paper's estimator.""",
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


def public_model(cls: ModelClass) -> ModelClass:
    """Give a model what all of them have.

    - It is saved under its class's name.
    - The constructor and `fit` refuse an unknown keyword, and suggest the nearest.
    - The signature of `fit` lists the shared keywords, so that notebooks can complete them.
    - In their docstrings, a line such as "<inference_options>" becomes those parameters.
    """
    cls.__doc__ = _with_shared_parameters(cls.__doc__)
    cls.fit.__doc__ = _with_shared_parameters(cls.fit.__doc__)
    cls.fit.__signature__ = _with_shared_keywords(inspect.signature(cls.fit))
    cls._KEYWORDS = [
        parameter.name
        for parameter in inspect.signature(cls).parameters.values()
        if parameter.kind is parameter.KEYWORD_ONLY
    ]
    cls.__init__ = _refusing_unknown_keywords(cls.__init__)
    cls.fit = _refusing_unknown_keywords(cls.fit)
    return storable(cls.__name__)(cls)


def _with_shared_parameters(docstring: str | None) -> str | None:
    def parameters(line: re.Match[str]) -> str:
        return textwrap.indent(_SHARED_PARAMETERS[line["name"]], line["indent"])

    if docstring is None:
        # Python's -OO option strips docstrings.
        return None
    return re.sub(r"^(?P<indent> *)<(?P<name>\w+)>$", parameters, docstring, flags=re.MULTILINE)


def _with_shared_keywords(signature: inspect.Signature) -> inspect.Signature:
    """The signature, with its last parameter, ``**shared``, written out."""
    *own, _ = signature.parameters.values()
    types = SharedOptions.__annotations__
    shared = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=types[name]
        )
        for name, default in DEFAULTS.items()
    ]
    return signature.replace(parameters=[*own, *shared])


def _refusing_unknown_keywords(method: Callable[..., Any]) -> Callable[..., Any]:
    parameters = inspect.signature(method).parameters
    optional = [name for name, item in parameters.items() if item.default is not item.empty]

    @functools.wraps(method)
    def checked(*args: Any, **kwargs: Any) -> Any:
        unknown = {name: value for name, value in kwargs.items() if name not in parameters}
        options.known_keywords(unknown, optional)
        return method(*args, **kwargs)

    return checked
