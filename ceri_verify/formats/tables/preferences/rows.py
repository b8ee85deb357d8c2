"""The rows of a table of preferences that are no answers: its header, limits, headings, examples and summaries."""

import re
from dataclasses import replace
from statistics import fmean

from ceri_verify.formats.names import key
from ceri_verify.formats.tables.cells import is_numeric, shape
from ceri_verify.formats.tables.preferences.forms import is_survey_monkey, qualtrics_header_rows, tidy_qualtrics
from ceri_verify.formats.tables.preferences.reading import PreferenceReading
from ceri_verify.formats.tables.reading import Reading
from ceri_verify.formats.tables.table import Row, Table
from ceri_verify.formats.tables.vocabulary import (
    AGENT,
    ATTRIBUTE,
    CAPACITY,
    CHOICE,
    GOOD,
    IDENTITY,
    MAXIMUM,
    MINIMUM,
    PERSONAL,
    RANK,
    STAFF,
    listed,
    mentions,
    place_of_choice,
    says,
    words,
)
from ceri_verify.model.errors import quote

_CORNERS = AGENT | IDENTITY | listed("timestamp email")
_EXAMPLE = re.compile(r"(?i)\(?(e\.g\.|example\b)[^@]*|.*\(example\)")
_PLAIN_NUMBER = re.compile(r"[0-9]{1,9}([.,][0-9]{1,20})?")


def find_header(reading: Reading) -> None:
    """Leave the table of the reading with one row for a header, or with none."""
    depth = reading.options.header_rows
    if depth is None:
        reading.table = _below_title(reading.table)
    table, qualtrics = reading.table, qualtrics_header_rows(reading.table)
    if depth is None:
        depth = qualtrics or (2 if is_survey_monkey(table) else 0 if _lacks_header(reading) else _depth(reading))
    if depth == 0:
        reading.table = replace(table, depth=0)
        return
    header = table.rows[1] if qualtrics and depth > 1 else Row(table.rows[0].number, _joined(table.rows[:depth]))
    reading.table = replace(table, rows=[header, *table.rows[depth:]])
    reading.row_roles += [(row, "header") for row in table.rows[:depth] if row.number != header.number]
    if qualtrics:
        tidy_qualtrics(reading)


def _below_title(table: Table) -> Table:
    """A first row with gaps is a title, if the second starts as headers do."""
    if [says(row.cells[0], _CORNERS) for row in table.rows[:2]] == [False, True] and not all(table.header):
        return replace(table, titles=[*table.titles, table.rows[0]], rows=table.rows[1:])
    return table


def _lacks_header(reading: Reading) -> bool:
    table, options = reading.table, reading.options
    stated = {key(str(name)) for name in (*options.agent_column, *options.columns, *options.ignore_columns)}
    if any(key(cell) in stated for cell in table.header if not cell.isdecimal()) or _counts_columns(table):
        return False
    is_answer = _is_answer(table)
    if is_answer and options.layout:
        reading.notes.append("The table has no header (--header-rows 0).")
        return True
    # A list of goods is so like a header that the header has to show itself.
    if is_answer or (options.layout == "lists" and not any(map(_is_heading, table.header))):
        problem = "this may be an answer, and not a header; say which with --header-rows 0 or --header-rows 1"
        reading.doubt(f"{table.top()}: {problem}", header_rows=0)
        return True
    return False


def _depth(reading: Reading) -> int:
    """A second row belongs to the header if it alone names no agent."""
    table = reading.table
    if len(table.rows) < 3 or [row for row in table.body if not row.cells[0]] != [table.rows[1]]:
        return 1
    # A merged cell spans labels, which are not found among the answers.
    answers = {cell for row in table.rows[2:] for cell in row.cells if cell}
    if all(table.header[1:]) or not answers.isdisjoint(table.rows[1].cells):
        problem = "this row has no name, so it may be part of the header; say which with --header-rows 2 or 1"
        reading.doubt(f"{table.place(table.rows[1])}: {problem}", header_rows=2)
    return 2


def _is_heading(cell: str) -> bool:
    words_of_headers = _CORNERS | PERSONAL | CHOICE | RANK
    return not cell or mentions(cell, words_of_headers) or place_of_choice(cell) is not None


def _counts_columns(table: Table) -> bool:
    """Whether the first row runs like `c1, c2, c3`, and differs from those below by its name or by these cells."""
    corner, *rest = table.header
    if len(rest) < 2 or len(set(map(shape, rest))) > 1 or any(str(k) not in words(c) for k, c in enumerate(rest, 1)):
        return False
    names = {shape(row.cells[0]) for row in table.body}
    marks = {shape(cell) for row in table.body for cell in row.cells[1:]}
    return shape(rest[0]) not in marks or (len(names) == 1 < len(table.body) and shape(corner) not in names)


def _is_answer(table: Table) -> bool:
    """Whether the first row is like those below it: its name has their form, or its other cells recur in them."""
    corner, *rest = [cell for cell in table.header if cell] if table.header[0] else [""]
    if not (table.body and rest) or (mentions(corner, AGENT | IDENTITY | PERSONAL) and shape(corner).isalpha()):
        return False
    alike = shape(corner) != key(corner) and shape(corner) in {shape(row.cells[0]) for row in table.body}
    if alike or says(corner, AGENT | IDENTITY) or any(place_of_choice(cell) for cell in rest):
        return alike
    below = {key(cell) for row in table.body[:200] for cell in row.cells[1:]}
    numbers = [cell for cell in rest if cell.isdecimal()]
    counting = 2 * len(numbers) > len(rest) and numbers == sorted(set(numbers), key=lambda cell: (len(cell), cell))
    ticked_by_name = all(row.cells[k] in ("", name) for row in table.body for k, name in enumerate(table.header) if k)
    return not counting and not ticked_by_name and 2 * sum(key(cell) in below for cell in rest) > len(rest)


def _joined(rows: list[Row]) -> list[str]:
    """A full top row names the columns. One with gaps holds questions, which span the labels below them."""
    top, bottom = rows[0].cells, rows[-1].cells
    if len(rows) == 1 or all(top[1:]):
        return [upper or lower for upper, lower in zip(top, bottom, strict=True)]
    header, question = [], ""
    for k, (upper, lower) in enumerate(zip(top, bottom, strict=True)):
        question = upper or question
        spans = not upper or top[k + 1 : k + 2] == [""]
        header.append(f"{question} [{lower}]" if question and lower and spans else upper or lower)
    return header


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
