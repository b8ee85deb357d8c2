"""The leading rows of a table of preferences, and the rows and columns that an online form adds to its export."""

import re
from collections import defaultdict
from dataclasses import replace
from os.path import commonprefix

from ceri_verify.formats.names import key, words
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.preferences.rows import set_aside_rows, shape
from ceri_verify.formats.tables.reading import Column, Reading, some
from ceri_verify.formats.tables.table import Row, Table
from ceri_verify.formats.tables.vocabulary import AGENT, IDENTITY, asks, listed, mentions, says

TIME, RECORD = "time of the answer", "the form's own record"
_DATE = re.compile(r"(\d{1,4})[-/.] ?(\d\d?)[-/.] ?(\d{1,4})(?:[ T,]+(\d\d?)[:.](\d\d)(?:[:.](\d\d))?)?(.{0,20})")
_TIME_WORDS = listed("timestamp time date submitted created modified completed")
_TIMES = listed("timestamp starttime completiontime startdate enddate recordeddate")
_RECORDS = listed(
    "status responsetype ipaddress progress durationinseconds finished responseid respondentid collectorid "
    "locationlatitude locationlongitude distributionchannel userlanguage language totalpoints totalscore quizfeedback "
    "lastmodifiedtime"
)
_RECORD_OF_QUESTION = re.compile(r"^(Points|Feedback) - |^Q_|\[(Score|Feedback)\]$| - Display Order| - Groups - ")
_CORNERS = AGENT | IDENTITY | listed("timestamp email")
_QUALTRICS_ENDING = re.compile(r" - (Selected Choice|Rank)$")
_NOT_ANSWERS = {"survey preview", "survey test", "spam", "preview", "test"}
_NOT_ANSWER_CODES = {"1", "2", "8", "9", "17"}


def _squashed(header: str) -> str:
    return "".join(words(header))


def _spaced(header: str) -> str:
    """With single spaces, and a plain dash where an editor has lengthened the one after the question."""
    text = " ".join(header.split())
    return text if " - " in text else re.sub(" [–—] ", " - ", text, count=1)


def start_reading(table: Table, options: ReadOptions) -> Reading:
    """A reading whose table has one header or none, and below it only answers."""
    corners = [row.cells[0] for row in table.rows[:2]]
    if (
        options.header_rows is None
        and [says(each, _CORNERS) for each in corners] == [False, True]
        and not all(table.header)
    ):
        table = replace(table, titles=[*table.titles, table.rows[0]], rows=table.rows[1:])
    first, second, third = [*table.rows, Row(0, []), Row(0, [])][:3]
    ids = any(cell.startswith('{"ImportId"') for cell in third.cells)
    renamed = sum(a != b and _squashed(a) == _squashed(b) for a, b in zip(first.cells, second.cells, strict=False))
    qualtrics = ids or (renamed > 0 and "responseid" in map(_squashed, second.cells))
    depth = options.header_rows
    if depth is None:
        two_part = _squashed(first.cells[0]) == "respondentid" and second.cells[:1] == [""]
        depth = 3 if ids else 2 if qualtrics or two_part else 1
    # A list of goods is so like a header that the header has to show itself.
    unsure = options.layout == "lists" and not any(map(_is_heading, first.cells))
    stated = {key(str(name)) for name in (*options.agent_column, *options.columns, *options.ignore_columns)}
    unstated = options.header_rows is None and not any(
        key(cell) in stated for cell in first.cells if not cell.isdecimal()
    )
    unstated &= not _counts_columns(table)
    if depth == 0 or (unstated and depth == 1 and ((sure := _is_answer(table)) or unsure)):
        reading = Reading(replace(table, depth=0))
        if depth and options.layout and sure:
            reading.notes.append("The table has no header (--header-rows 0).")
        elif depth:
            problem = "this may be an answer, and not a header; say which with --header-rows 0 or --header-rows 1"
            reading.doubt(f"{table.place(first)}: {problem}", header_rows=0)
        return reading
    nameless = [row for row in table.body if not row.cells[0]] == [second] and bool(third.cells)
    if doubtful := options.header_rows is None and depth == 1 and nameless:
        # A merged cell spans labels, which are not found among the answers.
        depth, answers = 2, {cell for row in table.rows[2:] for cell in row.cells if cell}
        doubtful = all(first.cells[1:]) or not answers.isdisjoint(second.cells)
    header = second if qualtrics and depth > 1 else Row(first.number, _joined(table.rows[:depth]))
    body = table.rows[depth:]
    if qualtrics:
        header = Row(header.number, [_QUALTRICS_ENDING.sub("", name) for name in header.cells])
        # Qualtrics writes -99 for a question that was seen and not answered.
        body = [Row(number, ["" if cell == "-99" else cell for cell in cells]) for number, cells in body]
    reading = Reading(replace(table, rows=[header, *body]))
    reading.row_roles += [(row, "header") for row in table.rows[:depth] if row.number != header.number]
    if doubtful:
        problem = "this row has no name, so it may be part of the header; say which with --header-rows 2 or 1"
        reading.doubt(f"{table.place(second)}: {problem}", header_rows=2)
    if qualtrics:
        _leave_out_trials(reading, options)
    set_aside_rows(reading, table)
    return reading


def _is_heading(cell: str) -> bool:
    words_of_headers = _CORNERS | vocabulary.PERSONAL | vocabulary.CHOICE | vocabulary.RANK
    return not cell or mentions(cell, words_of_headers) or vocabulary.place_of_choice(cell) is not None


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
    if not (table.body and rest) or (
        mentions(corner, AGENT | IDENTITY | vocabulary.PERSONAL) and shape(corner).isalpha()
    ):
        return False
    alike = shape(corner) != key(corner) and shape(corner) in {shape(row.cells[0]) for row in table.body}
    if alike or says(corner, AGENT | IDENTITY) or any(vocabulary.place_of_choice(cell) for cell in rest):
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


def _leave_out_trials(reading: Reading, options: ReadOptions) -> None:
    table, kept = reading.table, []
    left_out: dict[str, list[Row]] = defaultdict(list)
    names = list(map(_squashed, table.header))
    for row in table.body:
        record = dict(zip(names, map(key, row.cells), strict=True))
        kind = record.get("responsetype", record.get("status"))
        if kind in _NOT_ANSWERS | _NOT_ANSWER_CODES or record.get("distributionchannel") in _NOT_ANSWERS:
            left_out["Previews, tests and spam are left out"].append(row)
        elif record.get("finished") in ("false", "0") and options.unfinished != "keep":
            left_out["Unfinished responses are left out (--unfinished skip)"].append(row)
        else:
            kept.append(row)
    reading.table = replace(table, rows=[table.rows[0], *kept])
    for why, rows in left_out.items():
        reading.notes.append(f"{why}: {some(map(table.place, rows))}.")
        reading.row_roles += [(row, "left out") for row in rows]


def mark_records(reading: Reading) -> bool:
    """Find the columns that a form fills in by itself, and say whether the table is a form's export."""
    columns = reading.columns
    for column in reading.open:
        dates = [_DATE.fullmatch(text) for text in column.texts]
        stamped = any(date and date[6] not in (None, "00") for date in dates)
        chosen = mentions(column.header, vocabulary.CHOICE | vocabulary.GOOD - {"submission"})
        timed = dates and all(dates) and not chosen and (stamped or mentions(column.header, _TIME_WORDS))
        if timed or _squashed(column.header) in _TIMES:
            column.role = TIME
    numbered = _squashed(columns[0].header) == "id" and [column.role for column in columns[1:3]] == [TIME, TIME]
    named = {_squashed(column.header) for column in columns} & {"timestamp", "responseid", "respondentid"}
    if not (numbered or named or columns[0].role == TIME):
        return False
    for column in reading.open:
        name = _squashed(column.header)
        if name in _RECORDS or _RECORD_OF_QUESTION.search(column.header) or (numbered and column.index == 0):
            column.role = RECORD
    return True


def split_headers(columns: list[Column], form: bool) -> None:
    """Give each column of a grid its question and its label, as in `Rank them [Art]` and `Rank them - Art`."""
    alike: dict[tuple[str, ...], list[Column]] = defaultdict(list)
    for column in columns:
        header = _spaced(column.header)
        if grid := re.fullmatch(r"(.*?) ?\[((?:[^\[\]]|\[[^\[\]]*\])+)\]", header):
            column.question, column.label = grid[1] or "?", grid[2].strip()
        elif form and not header.endswith(" - Text"):
            start = re.split(r" - |[.?:](?=.)", header)[0]
            alike[tuple(start.split()[:4])].append(column)
    for group in (group for group in alike.values() if len(group) > 1):
        headers = [_spaced(column.header) for column in group]
        shared = commonprefix(headers)  # noqa: RUF071
        cut = re.match(r".* - |.*[.?:] ?|.* ", shared)
        if cut and (asks(cut[0].strip(" -")) or re.search(r".{12}( - |[.?])$", cut[0])):
            ending = "?" if all(header.endswith("?") for header in headers) else ""
            for column, header in zip(group, headers, strict=True):
                column.question, column.label = cut[0], header[cut.end() :].removesuffix(ending)


def in_order_of_time(reading: Reading, rows: list[Row]) -> list[Row]:
    """The rows by the time of the answer, where the dates can be read in only one way; otherwise as they stand."""
    for column in (column for column in reading.columns if column.role == TIME):
        dates = [_DATE.fullmatch(row.cells[column.index]) for row in rows]
        every = [date for text in column.texts if (date := _DATE.fullmatch(text))]
        orders = [(1, 2, 3)] if all(len(date[1]) == 4 for date in every) else [(3, 1, 2), (3, 2, 1)]
        possible = []
        for order in (order for order in orders if all(dates) and all(int(date[order[1]]) <= 12 for date in every)):
            times = [([int(date[k]) for k in order], _clock(date)) for date in dates if date]
            possible.append([rows[k] for k in sorted(range(len(rows)), key=times.__getitem__)])
        if possible and possible[0] == possible[-1]:
            return possible[0]
    return rows


def _clock(date: re.Match[str]) -> tuple[int, ...]:
    hour, minute, second = (int(date[k] or 0) for k in (4, 5, 6))
    if half := re.search(r"(?i)\b([ap])\.?m\b", date[7]):
        hour = hour % 12 + 12 * (half[1].lower() == "p")
    return hour, minute, second
