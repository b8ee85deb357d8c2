"""What online forms add to their exports: rows of headers and trials, columns of records, grids, and times."""

import re
from collections import defaultdict
from dataclasses import replace
from os.path import commonprefix

from ceri_verify.formats.names import key
from ceri_verify.formats.tables.columns import Column
from ceri_verify.formats.tables.reading import Reading, some
from ceri_verify.formats.tables.table import Row, Table
from ceri_verify.formats.tables.vocabulary import CHOICE, GOOD, asks, listed, words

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
_QUALTRICS_ENDING = re.compile(r" - (Selected Choice|Rank)$")
_NOT_ANSWERS = {"survey preview", "survey test", "spam", "preview", "test"}
_NOT_ANSWER_CODES = {"1", "2", "8", "9", "17"}


def _squashed(header: str) -> str:
    return "".join(words(header))


def _spaced(header: str) -> str:
    """With single spaces, and a plain dash where an editor has lengthened the one after the question."""
    text = " ".join(header.split())
    return text if " - " in text else re.sub(" [–—] ", " - ", text, count=1)


def qualtrics_header_rows(table: Table) -> int:
    """Qualtrics writes the ids of the questions, their texts, and perhaps a row of JSON. Any other table gives 0."""
    first, second, third = [*(row.cells for row in table.rows[:3]), [], []][:3]
    if any(cell.startswith('{"ImportId"') for cell in third):
        return 3
    renamed = any(a != b and _squashed(a) == _squashed(b) for a, b in zip(first, second, strict=False))
    return 2 if renamed and "responseid" in map(_squashed, second) else 0


def is_survey_monkey(table: Table) -> bool:
    """Its second row holds the labels of the questions in the first."""
    return _squashed(table.header[0]) == "respondentid" and [row.cells[0] for row in table.rows[1:2]] == [""]


def tidy_qualtrics(reading: Reading) -> None:
    """Leave out the rows that are no answers, and the endings that Qualtrics adds to questions."""
    table, kept = reading.table, []
    header = [_QUALTRICS_ENDING.sub("", name) for name in table.header]
    left_out: dict[str, list[Row]] = defaultdict(list)
    names = list(map(_squashed, header))
    for row in table.body:
        record = dict(zip(names, map(key, row.cells), strict=True))
        kind = record.get("responsetype", record.get("status"))
        if kind in _NOT_ANSWERS | _NOT_ANSWER_CODES or record.get("distributionchannel") in _NOT_ANSWERS:
            left_out["Previews, tests and spam are left out"].append(row)
        elif record.get("finished") in ("false", "0") and reading.options.unfinished != "keep":
            left_out["Unfinished responses are left out (--unfinished skip)"].append(row)
        else:
            # Qualtrics writes -99 for a question that was seen and not answered.
            kept.append(Row(row.number, ["" if cell == "-99" else cell for cell in row.cells]))
    reading.table = replace(table, rows=[Row(table.rows[0].number, header), *kept])
    for why, rows in left_out.items():
        reading.notes.append(f"{why}: {some(map(table.place, rows))}.")
        reading.row_roles += [(row, "left out") for row in rows]


def mark_records(reading: Reading) -> bool:
    """Find the columns that a form fills in by itself, and say whether the table is a form's export."""
    columns = reading.columns
    for column in reading.open:
        dates = [_DATE.fullmatch(text) for text in column.texts]
        stamped = any(date and date[6] not in (None, "00") for date in dates)
        chosen = column.mentions(CHOICE | GOOD - {"submission"})
        timed = dates and all(dates) and not chosen and (stamped or column.mentions(_TIME_WORDS))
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
    for column in reading.with_role(TIME):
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
