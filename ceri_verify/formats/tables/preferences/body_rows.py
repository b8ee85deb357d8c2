"""The rows among the answers that are no agents: limits, headings, examples and summaries."""

import re
from dataclasses import replace
from statistics import fmean

from ceri_verify.formats.tables.cells import is_numeric, shape
from ceri_verify.formats.tables.preferences.reading import PreferenceReading
from ceri_verify.formats.tables.table import Row, Table
from ceri_verify.formats.tables.vocabulary import AGENT, ATTRIBUTE, CAPACITY, GOOD, MAXIMUM, MINIMUM, STAFF, says, words
from ceri_verify.model.errors import quote

_EXAMPLE = re.compile(r"(?i)\(?(e\.g\.|example\b)[^@]*|.*\(example\)")
_PLAIN_NUMBER = re.compile(r"[0-9]{1,9}([.,][0-9]{1,20})?")


def set_aside_rows(reading: PreferenceReading, whole: Table) -> None:
    """`whole` still has every row of the file."""
    table, kept = reading.table, list[Row]()
    answering = {word for row in table.body if any(row.cells[1:]) for word in words(row.cells[0])[:1]}
    for k, row in enumerate(table.body):
        name, role = row.cells[0], "about the goods"
        # "Max" and "Min" alone are names of people.
        about = CAPACITY | MAXIMUM | AGENT if len(words(name)) > 1 or len(name) > 3 else None
        if about and says(name, MINIMUM, about):
            reading.unchecked.append("minimum sizes")
        elif about and says(name, CAPACITY | MAXIMUM, about):
            reading.limit_rows.append(row)
        elif not any(row.cells[1:]) and (ATTRIBUTE | GOOD) & set(words(name)[:1]) - answering:
            role = "a heading"
        elif k == 0 and _EXAMPLE.fullmatch(name):
            role = "an example"
        elif k >= len(table.body) - 3 and _sums_up(row, kept):
            role = "a summary"
        elif kept or not says(name, STAFF) or any(map(is_numeric, row.cells)):
            kept.append(row)
            continue
        reading.row_roles.append((row, role))
        reading.notes.append(f"The row {quote(name)} is {role}, and is no agent.")
    reading.table = replace(table, rows=[table.rows[0], *kept])
    if not table.flipped:
        _check_last_rows(reading, whole)


def _sums_up(row: Row, above: list[Row]) -> bool:
    """Whether its numbers are the sums or the means of the whole numbers above, and no agent's own."""
    places = [k for k, cell in enumerate(row.cells) if k and _PLAIN_NUMBER.fullmatch(cell)]
    texts = [[each.cells[k] for each in above if each.cells[k]] for k in places]
    if len(above) < 3 or len(places) < 2 or not all(t.isdecimal() and len(t) < 10 for each in texts for t in each):
        return False
    columns = [list(map(int, each)) or [0] for each in texts]
    own = [float(row.cells[k].replace(",", ".")) for k in places]
    if own == list(map(sum, columns)):
        return min(own) > max(map(max, columns))
    return any(x % 1 for x in own) and all(abs(x - fmean(each)) < 0.051 for x, each in zip(own, columns, strict=True))


def _check_last_rows(reading: PreferenceReading, whole: Table) -> None:
    """A few rows that the only empty row sets apart may be no answers."""
    body, numbers = reading.table.body, {row.number for row in whole.rows}
    gaps = [k for k, row in enumerate(body) if k and row.number - 1 not in numbers]
    if len(gaps) != 1 or 2 * gaps[0] <= len(body) or any("\n" in cell for cell in body[gaps[0] - 1].cells):
        return
    shapes = {shape(row.cells[0]) for row in body[: gaps[0]]}
    for row in (row for row in body[gaps[0] :] if row.cells[0] and shape(row.cells[0]) not in shapes):
        apart = f"{quote(row.cells[0])} stands apart below the table"
        if len(shapes) == 1 and "0" not in shape(row.cells[0]):
            reading.doubt(f"{whole.place(row)}: {apart}; remove it, or if it is an agent, the empty row above it")
        else:
            reading.notes.append(f"The row {apart}, and is read as an agent.")
