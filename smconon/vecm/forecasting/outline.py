"""What a backtest knows of its model, without the data or the estimates."""

from dataclasses import dataclass, replace
from typing import Any, Self

from smconon.storage.records import storable
from smconon.vecm.fits.fitted import FittedVecm
from smconon.vecm.unrestricted.regression import VecmRegression


@storable("outline")
@dataclass(frozen=True)
class Outline:
    """A model in words.

    Attributes
    ----------
    features, restrictions : list of str
        Its regressors and relations, and what it imposes on them. They only serve to be compared.
    counts : dict
        Its lags and ranks, by their keywords.
    chosen : list of str
        The keywords among those that a test chose.
    details : list of str
        Its other options, of which a comparison shows those that differ.
    """

    model: str
    features: list[str]
    restrictions: list[str]
    counts: dict[str, int]
    chosen: list[str]
    details: list[str]

    @classmethod
    def of(cls, model: str, fit: FittedVecm[Any, Any], rank: int, restrictions: list[str]) -> Self:
        vecm = fit.vecm
        features = vecm.long_run_names + vecm.lag_names + vecm.outside_names
        features += [f"relation {i}" for i in range(rank)]
        counts = {"k_ar_diff": vecm.design.k_ar_diff}
        outline = cls(model, features, restrictions, counts, [], _details(vecm))
        return outline.with_count("n_vectors", fit.estimate.count, fit.estimate.count_is_chosen)

    def with_count(self, keyword: str, count: int, is_chosen: bool) -> Self:
        chosen = [*self.chosen, keyword] if is_chosen else self.chosen
        return replace(self, counts=self.counts | {keyword: count}, chosen=chosen)

    def with_terms(self, names: list[str]) -> Self:
        return replace(self, features=self.features + names)

    def with_details(self, details: list[str]) -> Self:
        return replace(self, details=self.details + details)

    def beside(self, other: "Outline") -> str:
        """The model in words, with the options that the other lacks."""
        return "; ".join([str(self), *(x for x in self.details if x not in other.details)])

    def nests(self, other: "Outline") -> bool:
        """Whether the other model is this one, or a special case of it."""
        has_more = set(self.features) >= set(other.features)
        return has_more and set(self.restrictions) <= set(other.restrictions)

    def __str__(self) -> str:
        parts = [
            f"{name} by its test" if name in self.chosen else f"{name}={count}"
            for name, count in self.counts.items()
        ]
        return f"{self.model}, with {', '.join(parts)}"


def _details(vecm: VecmRegression) -> list[str]:
    sample = vecm.data.sample
    # A transition may also be made of the model's own series, so its family names it.
    roles = [role for role in sample.given if role != "transition"]
    details = [f"{role} {', '.join(sample.names(role))}" for role in roles]
    details.append(f"deterministic={vecm.deterministic.case!r}")
    if vecm.deterministic.n_seasonals:
        details.append(f"seasons={vecm.deterministic.seasons}")
    if vecm.design.weighted:
        details.append("weights='volatility'")
    return details
