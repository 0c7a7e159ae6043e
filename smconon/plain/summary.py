"""The summary of the plain VECM, in the order that gretl and Stata print theirs."""

from collections.abc import Iterator

import pandas as pd

from smconon.cycles.results import CommonCycleResults
from smconon.inference.notes import Caution, Conclusion
from smconon.reports import phrases
from smconon.reports.latex import Typeset, coefficient, headings, joined
from smconon.reports.summary import Summary, Table, coefficients_table, relations_table
from smconon.vecm.fits.parameters import MAX_PARAMETERS
from smconon.vecm.testing.trace_test import TraceTest

_OF_COFEATURES = ("Form and method", "Delay")
_NO_CONSTANT = Caution(
    "the model has no constant, which is the default here as in statsmodels. Most data need one: "
    "pass deterministic='ci', or 'co' for series that grow."
)


def summarise(engine: CommonCycleResults, alpha: float) -> Summary:
    """The specification, the trace test, each relation, α and each equation."""
    rows = [row for row in engine._header_rows() if row[0] not in _OF_COFEATURES]
    criteria = joined((f"{value:.3f}" for value in (engine.aic, engine.bic, engine.hqic)), ", ")
    rows = [["Series", ", ".join(engine.names)], *rows, ["AIC, BIC, HQIC", criteria]]
    tables = [Table("VECM results", None, rows, labels=2, prose=True)]
    notes: list[str] = []
    if engine._trace_test is not None:
        notes.append(_conclusion(engine, engine._trace_test.coint_rank))
        tables.append(engine._trace_test.summary().tables[0])
    if engine._vecm.implied_terms.case == "n":
        notes.append(_NO_CONSTANT)
    notes += engine._long_run_notes()
    if engine._trace_test is not None:
        notes.append(engine._spec.source(engine._settings))
    if engine.coint_rank:
        tables.append(relations_table("Cointegrating relations", engine._long_run))
    if engine._fit.parameters.size > MAX_PARAMETERS:
        notes.append("The model has too many parameters for standard errors.")
    else:
        tables += [*_long_run_tables(engine, alpha), *_equation_tables(engine, alpha)]
    return Summary(tables, notes)


def _conclusion(engine: CommonCycleResults, chosen_rank: int) -> Conclusion:
    relations = phrases.counted(engine.coint_rank, "cointegrating relation")
    if chosen_rank != engine.coint_rank:
        # A caution follows, with the p-values.
        test = "trace test" if engine._settings.simulates else "asymptotic trace test"
        return Conclusion(f"this fit has {relations}, which the {test} does not confirm.")
    trace = TraceTest(engine._vecm)
    decisions = trace.decisions(trace.steps(engine._settings))
    return Conclusion(f"{decisions} It chooses {relations}, as this fit has.")


def _long_run_tables(engine: CommonCycleResults, alpha: float) -> Iterator[Table]:
    """Any named parameters, each relation with its errors, and α."""
    reference = engine._t_distribution
    named = engine._fit.parameters.leading
    unbounded = engine._unbounded()
    if named:
        estimates = engine.params[named]
        yield coefficients_table(
            "Named parameters",
            estimates,
            engine.bse[named],
            reference,
            unbounded,
            alpha,
            coefficient,
        )
    errors = engine._stderr_long_run
    is_loose = engine._fit.blocks[0].moved_by(unbounded)
    for column, (name, relation) in enumerate(engine._long_run.items()):
        loose = list(relation.index[is_loose[:, column]])
        yield coefficients_table(
            f"Relation {name}", relation, errors[name], reference, loose, alpha, str
        )
    if engine.coint_rank:
        speeds = engine.alpha
        errors = engine.stderr_alpha
        rows = [
            [name, *map(phrases.with_error, speeds.loc[name], errors.loc[name])]
            for name in speeds.index
        ]
        title = Typeset(
            "Adjustment (alpha), with standard errors in brackets",
            r"Adjustment ($\alpha$), with standard errors in brackets",
        )
        yield Table(title, [*headings("equation"), *speeds], rows)


def _equation_tables(engine: CommonCycleResults, alpha: float) -> Iterator[Table]:
    corrections = [phrases.dated(name, 1) for name in engine.alpha]
    terms = [*corrections, *engine._lag_labels, *engine.det_coef]
    if not terms:
        return
    values = pd.concat([engine.alpha, engine.gamma, engine.det_coef], axis=1)
    errors = pd.concat([engine.stderr_alpha, engine.stderr_gamma, engine.stderr_det_coef], axis=1)
    # The columns are numbered, since a user's name may repeat one of ours.
    values.columns = range(len(terms))
    errors.columns = values.columns
    for name in engine.names:
        change = phrases.dated(name, change=True)
        title = Typeset(f"Equation for {change}", f"Equation for ${change.latex}$")
        yield coefficients_table(
            title,
            values.loc[name],
            errors.loc[name],
            engine._t_distribution,
            (),
            alpha,
            lambda position: _in_text(terms[position]),
        )


def _in_text(term: str) -> str:
    """A term whose LaTeX is mathematics, for a cell of text."""
    return Typeset(term, f"${term.latex}$") if isinstance(term, Typeset) else term
