"""statsmodels' own tests of its VECM, from the installed package, run on smconon's class."""

import importlib.util
import inspect
import warnings
from types import SimpleNamespace
from unittest.mock import patch

import matplotlib.pyplot as plt
import pytest
import statsmodels
from statsmodels.tsa.vector_ar import vecm

import smconon
from smconon.vecm.fits.linear import LinearSpecification
from smconon.vecm.results.equations import Equations
from smconon.vecm.results.linear import LinearResults

SPEC = importlib.util.find_spec("statsmodels.tsa.vector_ar.tests.test_vecm")


def suite_for(model):
    module = importlib.util.module_from_spec(SPEC)
    # The suite has marks of its own, which mean nothing here.
    unknown_marks = warnings.catch_warnings(
        action="ignore", category=pytest.PytestUnknownMarkWarning
    )
    with unknown_marks, patch.object(vecm, "VECM", model):
        SPEC.loader.exec_module(module)
    assert module.VECM is model
    return module


def run(suite, name):
    test = getattr(suite, name)
    # The only fixture closes figures.
    test(*[None] * len(inspect.signature(test).parameters))
    plt.close("all")


OURS = suite_for(smconon.VECM)
NAMES = [name for name in vars(OURS) if name.startswith("test_")]
# These ask for the same standard errors whether a term is built in or is given as exog or
# exog_coint. Ours then allow for the error in β, as docs/statsmodels.rst says.
OF_STANDARD_ERRORS = [
    "test_ml_gamma",
    "test_ml_alpha",
    "test_ml_beta",
    "test_ml_c",
    "test_ml_det_terms_in_coint_relation",
]


@pytest.mark.parametrize(
    "name", [name for name in NAMES if name not in [*OF_STANDARD_ERRORS, "test_exceptions"]]
)
def test_it_passes(name):
    run(OURS, name)


def test_it_refuses_what_statsmodels_refuses(monkeypatch):
    def refusing_at_fit(*args, **kwargs):
        if kwargs.get("deterministic") == "cico":
            return SimpleNamespace(fit=lambda: smconon.VECM(*args, **kwargs))
        return smconon.VECM(*args, **kwargs)

    # Two constants are refused when the model is built. statsmodels 0.14 waits for the fit.
    if statsmodels.__version__.startswith("0.14."):
        monkeypatch.setattr(OURS, "VECM", refusing_at_fit)
    run(OURS, "test_exceptions")


def test_the_others_differ_only_by_the_error_in_beta(monkeypatch):
    for name in OF_STANDARD_ERRORS:
        # Exact equality is asked only between a built-in term and the same term as a regressor.
        with pytest.raises(AssertionError, match="Arrays are not equal"):
            run(OURS, name)
    monkeypatch.setattr(LinearSpecification, "beta_in_information_matrix", False)
    monkeypatch.setattr(LinearResults, "stderr_det_coef", Equations.stderr_det_coef)
    with_beta_known = suite_for(smconon.VECM)
    for name in OF_STANDARD_ERRORS:
        run(with_beta_known, name)
