"""Find what several time series have in common, with statsmodels' interface."""

from smconon import datasets, dsge, simulate
from smconon.conon.logistic.responses import GeneralizedResponses
from smconon.conon.logistic.results import TransitionResults
from smconon.conon.model import CoNonLinearVECM
from smconon.conon.results import CoNonLinearResults
from smconon.cotrend.chebyshev import chebyshev_terms
from smconon.cotrend.model import NonparamCotrend
from smconon.cotrend.results import CotrendResults
from smconon.cycles.model import CommonCycleVECM
from smconon.cycles.results import CommonCycleResults
from smconon.cycles.selection import ModelSelection
from smconon.induced.link.attractor import Attractor
from smconon.induced.model import InducedOrderCoint
from smconon.induced.plots import plot_screen
from smconon.induced.results import InducedOrderResults
from smconon.induced.screening.screen import screen_pairs
from smconon.inputs.warnings import (
    DataWarning,
    EstimationWarning,
    InferenceWarning,
    SmcononWarning,
)
from smconon.matrix_rank import MatrixRankTestResults, matrix_rank_test
from smconon.plain.model import VECM
from smconon.plain.responses import VECMResponses
from smconon.plain.results import VECMResults
from smconon.reports.rank_tests import CointRankTestResults, RankTestResults
from smconon.reports.single_tests import HypothesisTestResults, RestrictionTestResults
from smconon.storage.archive import load
from smconon.vecm.forecasting.backtest import BacktestResults
from smconon.vecm.forecasting.comparison import ForecastComparison
from smconon.vecm.forecasting.forecasts import ForecastResults
from smconon.vecm.shocks.decomposition import Decomposition
from smconon.vecm.shocks.responses import ImpulseResponses, VarianceDecomposition
from smconon.vecm.stability.break_test import StabilityTestResults
from smconon.vecm.stability.influence import InfluenceResults
from smconon.vecm.stability.recursive import RecursiveResults

__version__ = "0.3.0"

__all__ = [
    "VECM",
    "Attractor",
    "BacktestResults",
    "CoNonLinearResults",
    "CoNonLinearVECM",
    "CointRankTestResults",
    "CommonCycleResults",
    "CommonCycleVECM",
    "CotrendResults",
    "DataWarning",
    "Decomposition",
    "EstimationWarning",
    "ForecastComparison",
    "ForecastResults",
    "GeneralizedResponses",
    "HypothesisTestResults",
    "ImpulseResponses",
    "InducedOrderCoint",
    "InducedOrderResults",
    "InferenceWarning",
    "InfluenceResults",
    "MatrixRankTestResults",
    "ModelSelection",
    "NonparamCotrend",
    "RankTestResults",
    "RecursiveResults",
    "RestrictionTestResults",
    "SmcononWarning",
    "StabilityTestResults",
    "TransitionResults",
    "VECMResponses",
    "VECMResults",
    "VarianceDecomposition",
    "chebyshev_terms",
    "datasets",
    "dsge",
    "load",
    "matrix_rank_test",
    "plot_screen",
    "screen_pairs",
    "simulate",
]
