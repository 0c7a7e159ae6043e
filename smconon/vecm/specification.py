"""What an error-correction model is asked to estimate."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from smconon.base.specification import Specification
from smconon.vecm.unrestricted.regression import VecmRegression


@dataclass(frozen=True)
class VecmSpecification(Specification):
    """An error-correction model with a feature of reduced rank."""

    INFERENCE: ClassVar[dict[str, str]] = {
        "bootstrap": "P-values are from a wild, recursive bootstrap of the model estimated under "
        "each null ({reps} replications, seed {seed}). Any asymptotic p-value stands beside them.",
        "asymptotic": "P-values are asymptotic.",
        "bartlett": "P-values are from the asymptotic distribution, rescaled to the mean of a "
        "wild, recursive bootstrap under each null ({reps} replications, seed {seed}).",
    }

    vecm: VecmRegression

    @property
    def n_by_construction(self) -> int:
        """How many vectors exist because the feature has fewer regressors than there are series."""
        raise NotImplementedError

    def is_unique(self, count: int) -> bool:
        """Whether a space of `count` vectors is identified: it is not if more exist anyway."""
        return not 0 < count < self.n_by_construction

    def on_regression(self, vecm: VecmRegression) -> Self:
        """The same specification on the columns of other rows, with nothing chosen again."""
        return replace(self, data=vecm.data, vecm=vecm)
