"""The cells of one sheet of an xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import openpyxl

from ceri_verify.formats.names import NameIndex
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.table import cell_name
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.limits import MAX_CELLS, MAX_WORKBOOK_BYTES
from ceri_verify.model.text import shortened


@contextmanager
def _opened(data: bytes, *, computed: bool) -> Iterator[Any]:
    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"a workbook may unpack to at most {MAX_WORKBOOK_BYTES >> 20} MiB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # A damaged workbook surfaces as whatever the zip, XML or cell parser happens to raise.
        raise InputError(f"cannot read it as an xlsx workbook ({type(error).__name__}: {error})") from None


def _titles(workbook: Any) -> tuple[list[str], list[str]]:
    """The visible sheets that have two columns or more: those that give capacities, and the others."""
    headers = {
        sheet.title: [str(cell) for cell in header]
        for sheet in workbook.worksheets
        if sheet.sheet_state == "visible"
        and (header := next((row for row in _values(sheet) if len(row) - row.count(None) > 1), None))
    }
    capacities = [title for title in headers if vocabulary.mentions(title, vocabulary.CAPACITY)]
    choices = [title for title, header in headers.items() if any(map(vocabulary.place_in_question, header))]
    if choices and not capacities:
        capacities = [
            title
            for title, header in headers.items()
            if title not in choices and any(vocabulary.says(cell, vocabulary.CAPACITY) for cell in header)
        ]
    return capacities, [title for title in headers if title not in capacities]


def has_capacities_sheet(data: bytes) -> bool:
    with _opened(data, computed=False) as workbook:
        return all(_titles(workbook))


def _values(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()
    cells_left = MAX_CELLS
    for row in sheet.iter_rows(values_only=True):
        cells_left -= len(row) + 1
        if cells_left < 0:
            raise InputError(f"a table may have at most {MAX_CELLS:,} cells")
        yield row


def read_sheet(data: bytes, name: str | None, of_capacities: bool) -> tuple[list[list[str]], list[str]]:
    """The rows of the named sheet, or of the only one that fits, empty rows included; and notes on what is hidden."""
    with _opened(data, computed=False) as workbook:
        capacities, others = _titles(workbook)
        titles = (capacities or others) if of_capacities else (others or capacities)
        if name is not None:
            titles = [NameIndex("sheet", workbook.sheetnames).named(name, "--sheet")]
        if len(titles) != 1:
            fix = "call the right one 'Capacities'" if of_capacities else "choose one with --sheet"
            raise InputError(f"the sheets {quote(titles)} all hold data; {fix}" if titles else "no sheet holds a table")
        written = computed = list(_values(workbook[titles[0]]))
        notes = list(_hidden(workbook[titles[0]], written))
    # An array formula is an object, and any other formula is text.
    if any(cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref") for row in written for cell in row):
        computed = _computed(data, titles[0], written)
    return [list(map(_text, row)) for row in computed], notes


def _hidden(sheet: Any, rows: list[tuple[Any, ...]]) -> Iterator[str]:
    # openpyxl tells what is hidden only if it loads a whole workbook, which takes far more memory.
    with sheet._get_source() as source:
        tags = re.findall(rb'<(?:\w+:)?(row|col)( [^<>]*\bhidden="(?:1|true)"[^<>]*)>', source.read())
    numbers = [int(found[1]) for kind, tag in tags if kind == b"row" and (found := re.search(rb' r="(\d+)"', tag))]
    if filled := [str(k) for k in numbers if 0 < k <= len(rows) and any(cell is not None for cell in rows[k - 1])]:
        yield f"Hidden rows are read like any other: {shortened(', '.join(filled), 80)}."
    if any(kind == b"col" for kind, _ in tags):
        yield "Hidden columns are read like any other."


def _computed(data: bytes, title: str, written: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    with _opened(data, computed=True) as workbook:
        sheet = workbook[title]
        sheet.reset_dimensions()
        rows = list(sheet.iter_rows())
    for number, (formulas, cells) in enumerate(zip(written, rows, strict=True), 1):
        for column, (formula, cell) in enumerate(zip(formulas, cells, strict=True), 1):
            if formula is not None and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"cell {cell_name(number, column)}: the formula {quote(getattr(formula, 'text', formula))} "
                    "has no saved value; open the workbook in a spreadsheet program and save it"
                )
    return [tuple(cell.value for cell in cells) for cells in rows]


def _text(value: Any) -> str:
    if isinstance(value, float):
        # Spreadsheets keep 15 digits; the rest is noise from binary arithmetic.
        return f"{value:.15g}"
    return "" if value is None else str(value)
