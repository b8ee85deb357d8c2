"""From delimited text or a workbook to a table, without its titles, footers and empty rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from itertools import islice, pairwise

from ceri_verify.formats.files import decode
from ceri_verify.formats.names import key, trim
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.table import Row, Table
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.limits import MAX_CELLS

_DELIMITERS = "\t;,|"
_TITLE_ROWS = 12
_WORKBOOK = b"PK\x03\x04"
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_WORKBOOK, _OLD_WORKBOOK))


def read_table(
    data: bytes,
    encoding: str | None,
    sheet: str | None = None,
    *,
    of_capacities: bool = False,
    names: Container[str] = (),
) -> Table:
    """`names` holds the keys of known agents and goods, whose rows are never taken for totals."""
    if data.startswith(_OLD_WORKBOOK):
        raise InputError("this is an old or encrypted workbook; save it as .xlsx or .csv, without a password")
    if is_workbook(data):
        from ceri_verify.formats.tables.workbooks import read_sheet

        cells, notes = read_sheet(data, sheet, of_capacities)
        table = _tidy(enumerate(cells, 1), None, names)
        return replace(table, notes=[*table.notes, *notes])
    text = decode(data, encoding).rstrip("\x1a\0")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\r|\n)', text):
        delimiter, text = declared.group(1), text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda each: _fit(text[:200_000], each))
    return _tidy(_records(text, delimiter), delimiter, names)


def _fit(sample: str, delimiter: str) -> tuple[int, int]:
    """How many lines a delimiter splits, and how many of them into the same number of cells."""
    widths: Counter[int] = Counter()
    try:
        reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
        widths.update(len(cells) for cells in islice(reader, 200) if len(cells) > 1 and any(map(str.strip, cells[1:])))
    except csv.Error:
        pass
    return widths.total(), max(widths.values(), default=0)


def _records(text: str, delimiter: str) -> Iterator[Row]:
    text = re.sub(f'(?<=[^{re.escape(delimiter)}\\s]") +(?=[{re.escape(delimiter)}\r\n]|$)', "", text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    start = 1
    try:
        for cells in reader:
            yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {start}: cannot split it into cells ({error}); check its quotation marks") from None


def _tidy(records: Iterable[tuple[int, list[str]]], delimiter: str | None, names: Container[str]) -> Table:
    rows: list[Row] = []
    cells_left = MAX_CELLS
    for number, raw in records:
        cells_left -= len(raw) + 1
        if cells_left < 0:
            raise InputError(f"a table may have at most {MAX_CELLS:,} cells")
        cells = list(map(trim, raw))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    kept = _without_titles(rows)
    if not kept:
        raise InputError("found no table with two or more columns; separate them by commas, semicolons or tabs")
    notes = []
    while len(kept) > 2 and _is_footer(kept, names):
        notes.append(f"The row {quote(next(filter(None, kept[-1].cells)))} below the table is left out.")
        del kept[-1], rows[-1]
    filled = sorted({k for row in kept for k, cell in enumerate(row.cells) if cell})
    if len(filled) * len(kept) > MAX_CELLS:
        raise InputError(f"a table may have at most {MAX_CELLS:,} cells")
    table = Table(kept, delimiter, rows[: len(rows) - len(kept)], [k + 1 for k in filled], notes)
    _refuse_footer(table)
    padded = [Row(number, [cells[k] if k < len(cells) else "" for k in filled]) for number, cells in kept]
    return replace(table, rows=padded)


def _is_footer(rows: list[Row], names: Container[str]) -> bool:
    """Whether the last row gives totals, or a footnote. Among answers, it has to say "Total" and no more."""
    label, *rest = filter(None, rows[-1].cells)
    if key(label) in names:
        return False
    if vocabulary.says(label, vocabulary.TOTAL):
        # Somebody may be called Sum. Her row has words that others have too.
        worded = {cell for cell in rest if any(map(str.isalpha, cell))}
        return not any(worded.intersection(row.cells) for row in rows[1:-1])
    apart = any(b.number > a.number + 1 + "".join(a.cells).count("\n") for a, b in pairwise(rows[1:][-4:]))
    if rest:
        return apart and vocabulary.mentions(label, vocabulary.TOTAL) and not any(map(str.isalpha, "".join(rest)))
    return apart and re.match(r"(?i)\*|(notes?|nb|key|source|(last )?updated)\b\W*\w", label) is not None


def _refuse_footer(table: Table) -> None:
    """Lone cells that an empty row sets apart would pass for more agents."""
    for above, last in reversed(list(pairwise(table.rows))):
        if any(last.cells[:-1]):
            return
        if last.number > above.number + 1 and len(last.cells[-1].split()) > 2:
            raise InputError(
                f"{table.place(last)}: {quote(last.cells[-1])} looks like a note below the table; remove it"
            )


def _without_titles(rows: list[Row]) -> list[Row]:
    """Leave out rows above the header: a lone cell, a comment, or a narrower row that an empty one sets apart."""
    margin = min((next(k for k, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    start = 0
    for index, (number, cells) in enumerate(rows[:_TITLE_ROWS]):
        following = rows[index + 1] if index + 1 < len(rows) else None
        narrower = following is not None and len(cells) < len(following.cells) and any(following.cells[:-1])
        set_apart = following is not None and narrower and following.number > number + 1
        is_title = len(cells) == margin + 1 or (cells[0].startswith("#") and (narrower or len(cells[0]) > 12))
        if (index == start and is_title) or (
            set_apart and all(len(r.cells) < len(rows[index + 1].cells) for r in rows[:index])
        ):
            start = index + 1
    return [] if all(len(cells) <= margin + 1 for _, cells in rows[start:]) else rows[start:]
