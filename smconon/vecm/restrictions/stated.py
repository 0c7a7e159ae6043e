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
    """The restrictions on α and β as the user gave them, before a rank gives them a meaning.

    A hypothesis with as many columns as the cointegrating rank spans α or β. One with fewer gives
    vectors that lie in that span, and one with more gives a space that holds it. The fields are
    named after the model's keywords, and are passed back to it as such.
    """

    beta: Hypothesis | None
    alpha: Hypothesis | None
    weakly_exogenous: list[str]

    @classmethod
    def read(
        cls, vecm: VecmRegression, beta: Any, alpha: Any, weakly_exogenous: Any
    ) -> "StatedRestrictions":
        """Parse the three keywords against the names of the model's series and terms."""
        levels = vecm.level_names
        names = vecm.data.names
        if beta is not None:
            beta = read_hypothesis(beta, levels, vecm.long_run_names[len(levels) :], "beta")
        if alpha is not None:
            alpha = read_hypothesis(alpha, names, role="alpha")
            # A NaN is parsed as a parameter "phi.…". In α it is an ordinary free entry.
            entries = [name.replace("phi.", ENTRY_OF_ALPHA, 1) for name in alpha.parameters]
            alpha = replace(alpha, parameters=entries)
        return cls(beta, alpha, series_among("weakly_exogenous", weakly_exogenous, names))

    def __bool__(self) -> bool:
        return bool(self.beta or self.alpha or self.weakly_exogenous)

    @property
    def named(self) -> list[str]:
        """The parameters that the hypotheses name, without the free entries of α."""
        names = []
        for H in (self.beta, self.alpha):
            if H is not None:
                names += H.parameters
        return [name for name in dict.fromkeys(names) if not name.startswith(ENTRY_OF_ALPHA)]

    def holding(self, values: dict[str, float]) -> "StatedRestrictions":
        """These restrictions, with some of their parameters fixed at `values`."""
        beta = None if self.beta is None else self.beta.holding(values)
        alpha = None if self.alpha is None else self.alpha.holding(values)
        return StatedRestrictions(beta, alpha, self.weakly_exogenous)

    def within(self, imposed: "StatedRestrictions") -> "StatedRestrictions":
        """These restrictions, completed by those that a model already imposes.

        A hypothesis on α or β replaces the model's. The weakly exogenous series of both count.
        """
        exogenous = list(dict.fromkeys(imposed.weakly_exogenous + self.weakly_exogenous))
        return StatedRestrictions(self.beta or imposed.beta, self.alpha or imposed.alpha, exogenous)

    def at_rank(
        self, vecm: VecmRegression, rank: int, already: Sequence[str] = ()
    ) -> LongRunRestrictions:
        """The restrictions as matrices, or a ValueError if they are impossible at this rank.

        `already` lists the series that the model takes as weakly exogenous, so that an error does
        not suggest testing just those.
        """
        if rank == 0:
            raise ValueError(
                "At a cointegrating rank of 0 there is no alpha or beta to restrict. Pass "
                "coint_rank=1 or more."
            )
        names = vecm.data.names
        self._check_enough_adjust(len(names), rank, already)
        self._check_beta_has_its_rows(vecm.long_run_names)
        self._check_beta_has_series(len(vecm.level_names), rank)

        zero_rows = [names.index(name) for name in self.weakly_exogenous]
        alpha = None if self.alpha is None else _with_zero_rows(self.alpha, zero_rows, rank)
        # The units make the rows comparable, so that no decision on a rank depends on the data's.
        sizes_of_terms = np.abs(vecm.inside[:, vecm.n_conditioning :]).max(axis=0)
        beta_units = np.r_[vecm.level_scales, sizes_of_terms]
        alpha_units = 1 / vecm.data.scales
        on_beta = MatrixRestriction.of(self.beta, vecm.long_run_names, rank, [], beta_units)
        on_alpha = MatrixRestriction.of(alpha, names, rank, zero_rows, alpha_units)
        return LongRunRestrictions(on_beta, on_alpha).identified()

    def _check_enough_adjust(self, n_series: int, rank: int, already: Sequence[str]) -> None:
        """Refuse more weakly exogenous series than there are common trends."""
        exogenous = self.weakly_exogenous
        most = n_series - rank
        if len(exogenous) <= most:
            return
        cures = []
        if most > 0 and exogenous[:most] != list(already):
            cures.append(f"weakly_exogenous={exogenous[:most]!r}")
        if len(exogenous) < n_series:
            cures.append(f"coint_rank={n_series - len(exogenous)}")
        raise ValueError(
            f"{quoted(exogenous)} cannot all be weakly exogenous: at a cointegrating rank of "
            f"{rank}, at least {rank} of the {n_series} series must adjust. Try "
            f"{', or '.join(cures) or 'leaving out weakly_exogenous'}."
        )

    def _check_beta_has_its_rows(self, names: list[str]) -> None:
        """Refuse a refit that has lost a term of the hypothesis, as a backtest's may."""
        absent = [] if self.beta is None else [row for row in self.beta.rows if row not in names]
        if absent:
            raise ValueError(
                f"beta has a coefficient for {quoted(absent)}, which does not vary in these rows. "
                "Use rows in which it does, or leave it out of beta."
            )

    def _check_beta_has_series(self, n_levels: int, rank: int) -> None:
        """Refuse a β that would make a relation of deterministic terms alone."""
        if self.beta is None:
            return
        rows_of_series = self.beta.balanced().typical()[:n_levels]
        if len(independent_columns(rows_of_series)) < min(self.beta.width, rank):
            raise ValueError(
                "beta is rank-deficient in the series: some combination of its columns has "
                "only terms such as const. Put a series in each relation."
            )

    def in_words(self, vecm: VecmRegression, rank: int) -> str:
        """The null hypothesis, as a summary prints it."""
        parts = []
        if self.beta is not None:
            parts.append(_matrix_in_words("beta", self.beta, rank, vecm.long_run_names))
        if self.alpha is not None:
            on_alpha = _matrix_in_words("alpha", self.alpha, rank, [])
            if self.beta is not None and self.beta.width == self.alpha.width == rank > 1:
                on_alpha = joined([on_alpha, ", column for column"])
            parts.append(on_alpha)
        if self.weakly_exogenous:
            parts.append(f"weakly exogenous: {', '.join(self.weakly_exogenous)}")
        return joined(parts, " | ")


def _matrix_in_words(name: str, H: Hypothesis, rank: int, rows: list[str]) -> str:
    """The hypothesis on α or β, with a mention of any of `rows` that it leaves free."""
    if H.width < rank:
        verb = "contains"
    elif H.width == rank:
        verb = "is spanned by"
    else:
        verb = "lies in the span of"
    symbol = Typeset(name, rf"$\{name}$")
    return joined([symbol, f" {verb}: ", phrases.written_out(H), phrases.left_free(H, rows)])


def without_absorbed_constant(vecm: VecmRegression, beta: Any) -> Any:
    """Drop the row "const" from a known, labelled β if an unrestricted constant absorbs it."""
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


def _with_zero_rows(alpha: Hypothesis, zero_rows: list[int], rank: int) -> Hypothesis:
    """Narrow a hypothesis on α so that the rows of the weakly exogenous series are zero."""
    touching = np.flatnonzero(alpha.free[:, zero_rows].any(axis=(1, 2)))
    alpha = alpha.holding({alpha.parameters[i]: 0.0 for i in touching})
    if alpha.width > rank and not alpha.parameters and alpha.fixed[zero_rows].any():
        # α lies in a known space, of which only the part that is zero in those rows remains.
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
