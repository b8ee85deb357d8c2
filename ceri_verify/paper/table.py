"""Table 1, put together from the verdicts on its cells."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.model.documents import Document
from ceri_verify.model.errors import InputError, unknown
from ceri_verify.model.text import counted
from ceri_verify.paper.cells import CELLS, COLUMNS, ROWS, Cell
from ceri_verify.paper.claim import Standing
from ceri_verify.paper.claims import CLAIMS

_NOTES = (
    "Each result below is the claim that a mechanism has a property on every economy, so VIOLATED bears out a No.",
    "A Yes rests on a search, which is a proof only up to the size that it states. A No rests on a counterexample.",
    "Yes* is Definition 6 with κ = Δ. For large markets a finite form is tested, which the claim's result states.",
    "Domains: unit (single goods), sets (different goods), multi (several units of one) and values (additive).",
)
# Cells that can be read in a second way, with that reading and the claim that tests it.
_SECOND_READINGS = {
    Cell("aceei", "ef1"): ("across allocations, not only within each", "table-1/aceei/ef1"),
    Cell("ceri-s", "ef1"): ("for every ε below 1/m, not only the default", "ceri-s-ef1"),
}


def table_claims(properties: Sequence[str] = ()) -> list[str]:
    """The cells in these columns, or in all, and the claims that stand for their large markets and second readings."""
    for name in properties:
        if name not in COLUMNS:
            raise InputError(unknown("column of Table 1", name, COLUMNS))
    cells = [cell for cell in CELLS if not properties or cell.column in properties]
    weaker = (cell.weaker_claim for cell in cells)
    readings = (claim for cell, (_, claim) in _SECOND_READINGS.items() if cell in cells)
    return list(dict.fromkeys([*(cell.printed_claim for cell in cells), *filter(None, weaker), *readings]))


def _entry(cell: Cell, results: Mapping[str, Result]) -> str:
    """What the table should print, in the paper's own terms; "?" if that is not known."""
    printed, result, weaker = cell.printed, results[cell.printed_claim], cell.weaker_claim
    if weaker:
        return {Verdict.HOLDS: printed, Verdict.VIOLATED: f"Not {printed.lower()}"}.get(results[weaker].verdict, "?")
    if result.verdict is Verdict.HOLDS:
        # Finding no counterexample does not overturn a No.
        return "?" if printed == "No" else printed
    return "No" if result.verdict is Verdict.VIOLATED else "?"


def _marked(cell: Cell, entry: str) -> str:
    return entry if entry == cell.printed else f"{entry} [paper: {cell.printed}]"


def _evidence_row(cell: Cell, entry: str, results: Mapping[str, Result]) -> list[str]:
    result, weaker = results[cell.printed_claim], cell.weaker_claim
    generated = result.scope.generated.domains if result.scope.generated else ()
    domains = result.scope.domains or dict.fromkeys(generated, result.verdict.value)
    holding, failing = (
        ", ".join(domain for domain, each in domains.items() if each == verdict) or "-"
        for verdict in (Verdict.HOLDS, Verdict.VIOLATED)
    )
    limit = results[weaker].label.lower() if weaker else "-"
    differs = "?" if entry == "?" else "" if entry == cell.printed else "DIFFERS"
    return [str(cell), result.label.lower(), holding, failing, limit, differs]


def as_table(report: Report) -> Report:
    """Add the tables to a report on `table_claims`."""
    results = {result.name: result for result in report.results}
    entries = {cell: _entry(cell, results) for cell in CELLS if cell.claim in results}
    columns = list(dict.fromkeys(cell.column for cell in entries))
    differing = [cell for cell, entry in entries.items() if entry not in ("?", cell.printed)]
    evidence: Document = {
        "title": "The evidence, by preference domain",
        "columns": ["cell", "every economy", "holds on", "fails on", "large markets", "paper"],
        "rows": [_evidence_row(cell, entry, results) for cell, entry in entries.items()],
    }
    readings: Document = {
        "title": "Second readings",
        "columns": ["cell", "read as", "verdict", "claim"],
        "rows": [
            [str(cell), words, results[claim].label.lower(), claim]
            for cell, (words, claim) in _SECOND_READINGS.items()
            if cell in entries
        ],
    }
    table: Document = {
        "title": "Table 1, worked out",
        "columns": ["mechanism", *columns],
        "rows": [[row, *(_marked(*each) for each in entries.items() if each[0].mechanism == row)] for row in ROWS],
    }
    names = "; ".join(map(str, differing)) or "none"
    notes = [f"It differs from the paper in {counted(len(differing), 'cell')}: {names}."]
    for cell in differing:
        if reading := CLAIMS[cell.weaker_claim or cell.printed_claim].reading:
            verb = "survives" if reading.standing is Standing.SURVIVES else "does not survive"
            notes.append(f"The difference in {cell} {verb} the authors' most favourable reading.")
    if unsettled := [str(cell) for cell, entry in entries.items() if entry == "?"]:
        notes.append(f"Not settled, and marked with a question mark: {'; '.join(unsettled)}.")
    tables = tuple(each for each in (evidence, readings, table) if each["rows"])
    return replace(report, title="Table 1, worked out", notes=(*report.notes, *notes, *_NOTES), tables=tables)
