"""Reading the keywords `beta`, `alpha` and `weakly_exogenous`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from smconon.hypotheses.hypothesis import Hypothesis, read_hypothesis
from smconon.hypotheses.long_run import ENTRY_OF_ALPHA, LongRunRestrictions, MatrixRestriction
from smconon.inputs.options import quoted, series_among
from smconon.numerics.linalg import independent_columns
from smconon.reports import phrases
from smconon.reports.latex import Typeset, joined
from smconon.vecm.unrestricted.regression import VecmRegression


@dataclass(frozen=True)
class StatedRestrictions:
    """What the user said of α and β. Its meaning depends on the cointegrating rank."""

    beta: Hypothesis | None
    alpha: Hypothesis | None
    weakly_exogenous: list[str]

    @classmethod
    def read(
        cls, vecm: VecmRegression, beta: Any, alpha: Any, weakly_exogenous: Any
    ) -> "StatedRestrictions":
        levels, names = vecm.level_names, vecm.data.names
        if beta is not None:
            beta = read_hypothesis(beta, levels, vecm.long_run_names[len(levels) :], "beta")
        if alpha is not None:
            alpha = read_hypothesis(alpha, names, role="alpha")
            entries = [name.replace("phi.", ENTRY_OF_ALPHA, 1) for name in alpha.parameters]
            alpha = replace(alpha, parameters=entries)
        return cls(beta, alpha, series_among("weakly_exogenous", weakly_exogenous, names))

    def __bool__(self) -> bool:
        return bool(self.beta or self.alpha or self.weakly_exogenous)

    @property
    def named(self) -> list[str]:
        names = (name for H in (self.beta, self.alpha) if H for name in H.parameters)
        return [name for name in dict.fromkeys(names) if not name.startswith(ENTRY_OF_ALPHA)]

    def holding(self, values: dict[str, float]) -> "StatedRestrictions":
        beta, alpha = (H and H.holding(values) for H in (self.beta, self.alpha))
        return StatedRestrictions(beta, alpha, self.weakly_exogenous)

    def within(self, imposed: "StatedRestrictions") -> "StatedRestrictions":
        """This statement, with what a model imposes wherever this one is silent."""
        exogenous = list(dict.fromkeys(imposed.weakly_exogenous + self.weakly_exogenous))
        return StatedRestrictions(self.beta or imposed.beta, self.alpha or imposed.alpha, exogenous)

    def at_rank(
        self, vecm: VecmRegression, rank: int, already: Sequence[str] = ()
    ) -> LongRunRestrictions:
        """The restrictions as matrices. An error offers no series that are `already` exogenous."""
        names, exogenous = vecm.data.names, self.weakly_exogenous
        if rank == 0:
            raise ValueError(
                "At a cointegrating rank of 0 there is no alpha or beta to restrict. Pass "
                "coint_rank=1 or more."
            )
        if len(exogenous) > (most := len(names) - rank):
            cures = []
            if most > 0 and exogenous[:most] != list(already):
                cures.append(f"weakly_exogenous={exogenous[:most]!r}")
            if len(exogenous) < len(names):
                cures.append(f"coint_rank={len(names) - len(exogenous)}")
            raise ValueError(
                f"{quoted(exogenous)} cannot all be weakly exogenous: at a cointegrating rank of "
                f"{rank}, at least {rank} of the {len(names)} series must adjust. Try "
                f"{', or '.join(cures) or 'leaving out weakly_exogenous'}."
            )
        if self.beta is not None:
            series = self.beta.balanced().typical()[: len(vecm.level_names)]
            if len(independent_columns(series)) < min(self.beta.width, rank):
                raise ValueError(
                    "beta is rank-deficient in the series: some combination of its columns has "
                    "only terms such as const. Put a series in each relation."
                )
        zero_rows = [names.index(name) for name in exogenous]
        alpha = self.alpha and _without(self.alpha, zero_rows, rank)
        sizes = np.r_[vecm.level_scales, np.abs(vecm.inside[:, vecm.n_conditioning :]).max(axis=0)]
        return LongRunRestrictions(
            MatrixRestriction.of(self.beta, vecm.long_run_names, rank, [], sizes),
            MatrixRestriction.of(alpha, names, rank, zero_rows, 1 / vecm.data.scales),
        ).identified()

    def in_words(self, vecm: VecmRegression, rank: int) -> str:
        verbs = {-1: "contains", 0: "is spanned by", 1: "lies in the span of"}
        parts = [
            joined(
                [
                    Typeset(name, rf"$\{name}$"),
                    f" {verbs[np.sign(H.width - rank)]}: ",
                    phrases.written_out(H),
                    phrases.left_free(H, vecm.long_run_names if name == "beta" else []),
                ]
            )
            for name, H in (("beta", self.beta), ("alpha", self.alpha))
            if H is not None
        ]
        if self.beta and self.alpha and self.beta.width == self.alpha.width == rank > 1:
            parts[1] = joined([parts[1], ", column for column"])
        exogenous = [f"weakly exogenous: {', '.join(self.weakly_exogenous)}"]
        return joined([*parts, *exogenous * bool(self.weakly_exogenous)], " | ")


def without_absorbed_constant(vecm: VecmRegression, beta: Any) -> Any:
    """An unrestricted constant absorbs one that a labelled, known beta brings along."""
    labelled = (
        isinstance(beta, str | pd.Series | pd.DataFrame) or np.asarray(beta).dtype.kind == "U"
    )
    if labelled and vecm.deterministic.has("co"):
        with suppress(ValueError):
            inside = [*vecm.long_run_names[len(vecm.level_names) :], "const"]
            known = read_hypothesis(beta, vecm.level_names, inside)
            if not known.parameters:
                return pd.DataFrame(known.fixed, known.rows).drop(index="const", errors="ignore")
    return beta


def _without(alpha: Hypothesis, zero_rows: list[int], rank: int) -> Hypothesis:
    """The part of a hypothesis on α that leaves these rows zero."""
    touching = np.flatnonzero(alpha.free[:, zero_rows].any(axis=(1, 2)))
    alpha = alpha.holding({alpha.parameters[i]: 0.0 for i in touching})
    if alpha.width > rank and not alpha.parameters and alpha.fixed[zero_rows].any():
        fixed = alpha.fixed @ null_space(alpha.fixed[zero_rows])
        fixed[zero_rows] = 0
        if fixed.shape[1] >= rank:
            return Hypothesis(alpha.rows, fixed, np.empty((0, *fixed.shape)), [])
    if alpha.fixed[zero_rows].any() or not alpha.has_full_rank():
        names = quoted(alpha.rows[row] for row in zero_rows)
        raise ValueError(
            f"alpha makes some of {names} adjust, which weakly_exogenous rules out. Leave them "
            "out of one of the two."
        )
    return alpha
