"""Which column names the agents, and which of an agent's answers counts."""

from collections import defaultdict

from ceri_verify.formats.names import clean, key
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import is_blank
from ceri_verify.formats.tables.preferences.forms import RECORD, TIME, in_order_of_time
from ceri_verify.formats.tables.reading import Column, Reading, filled_rows, is_ranking, some
from ceri_verify.formats.tables.table import Row
from ceri_verify.formats.tables.vocabulary import AGENT, ATTRIBUTE, GOOD, IDENTITY, PERSONAL, listed, mentions, says
from ceri_verify.model.errors import quote

_SOMEBODY_ELSE = GOOD | vocabulary.STAFF | vocabulary.CHOICE | listed("partner partners friend parent teammate")
_TEAM = listed("team group")


def is_identity(column: Column) -> bool:
    header = column.header
    if says(header, AGENT | IDENTITY) or _is_address(column):
        return not mentions(header, _SOMEBODY_ELSE)
    numbered = mentions(header, AGENT) and mentions(header, IDENTITY)
    small = column.has_numbers and max(map(len, column.texts)) < 4
    return (numbered or (mentions(header, PERSONAL) and not small)) and not mentions(header, _SOMEBODY_ELSE)


def _is_address(column: Column) -> bool:
    return bool(column.texts) and all("@" in text and " " not in text for text in column.texts)


def _names_most(column: Column) -> bool:
    return 2 * sum(cell.casefold() not in ("", "anonymous") for cell in column.cells) >= len(column.cells)


def find_agent(reading: Reading, columns: list[Column], form: bool, listing: bool, known: set[str]) -> list[Column]:
    """The columns whose cells, joined, name an agent. With none, the agents are numbered.

    `listing` is set where the other columns name goods, so that a column of numbers is no column of marks.
    """
    columns = [column for column in columns if _names_most(column)]
    identities = [column for column in columns if is_identity(column)]
    stated = [column for column in columns if mentions(column.header, AGENT) and column in identities]
    leading = [] if form or not columns or columns[0].index > 1 else columns[:1]
    first = [column for column in leading if not (identities and mentions(column.header, ATTRIBUTE))]
    if form:
        order = [*stated, *filter(_is_address, identities), *sorted(identities, key=_is_name)]
    elif listing:
        # Where teams choose, another column may list their members.
        teams = [each for each in leading if says(each.header, _TEAM) and all(c.header.endswith("s") for c in stated)]
        order = [*(teams if stated else []), *(stated if len(stated) == 1 else []), *first, *identities]
    else:
        plain = [column for column in identities if says(column.header, AGENT | IDENTITY)]
        numbers = [column for column in first if column.is_distinct and not _may_be_marks(column, reading, known)]
        order = [*(column for column in first if column.is_text), *plain, *numbers, *identities, *first]
    agent = next((column for column in order if column.is_distinct or column in identities), None)
    if agent and _is_name(agent) and (form or not agent.is_distinct):
        # Two people may share a name, and a form may ask for a name in two parts.
        others = [column for column in identities if not _is_name(column) and not column.is_serial]
        pieces = [column for column in identities if _is_name(column) and mentions(column.header, vocabulary.NAME_PART)]
        if not agent.is_distinct and (unique := [column for column in others if column.is_distinct]):
            return unique[:1]
        if agent in pieces:
            return pieces
    if agent is None and not first:
        return _unnamed(reading, columns)
    agent = agent or first[0]
    if agent not in identities and not listing and _may_be_marks(agent, reading, known):
        problem = "may hold marks, and not names; say which with --agent-column, or --agent-column none"
        reading.doubt(f"{reading.about(agent)} {problem}", agent_column=["none"])
        return []
    if agent not in identities and not listing and agent.header and agent.is_numeric and not known:
        reading.notes.append(f"The numbers in the column {quote(agent.header)} name the agents (--agent-column).")
    return [agent]


def _is_name(column: Column) -> bool:
    return mentions(column.header, listed("name surname forename")) and not _is_address(column)


def _may_be_marks(column: Column, reading: Reading, known: set[str]) -> bool:
    """Whether a first column may be a good, in a table that does not name its agents."""
    if not column.header or says(column.header, _TEAM | GOOD) or mentions(column.header, AGENT | PERSONAL):
        return False
    if column.question or key(column.header) in known or not column.is_numeric:
        return bool(column.question) or key(column.header) in known
    others = [other for other in reading.open if other is not column and other.has_numbers]
    if not (column.is_distinct and all(text.isdecimal() and len(text) < 30 for text in column.keys)):
        return True
    longest = max((len(mark) for other in others for mark in other.keys), default=0)
    if min(map(len, column.keys)) > longest or any(key(other.header) in known for other in others):
        return False
    numbers = [int(key(cell)) for cell in column.cells]
    counting = column.is_serial or (len(numbers) > 1 and numbers == sorted(numbers))
    ranked = all(map(is_ranking, filled_rows([column, *others])))
    return not counting or ranked or {other.pattern for other in others} == {column.pattern}


def _unnamed(reading: Reading, columns: list[Column]) -> list[Column]:
    """No header says who answered. A form's number or time for a response will do, unless a column may be a name."""
    for column in columns:
        shared = any(column.keys & other.keys for other in reading.columns if other is not column)
        varied = 2 * len(column.keys) > len(column.cells) and not column.question and not shared
        if varied and not mentions(column.header, vocabulary.REMARK) and not any(";" in text for text in column.texts):
            problem = "may name the agents; say which column does with --agent-column, or --agent-column none"
            reading.doubt(f"{reading.about(column)} {problem}", agent_column=reading.names([column]))
            return [column]
    reading.notes.append("No column says who answered, so each row counts as another agent (--agent-column).")
    ids = [column for column in reading.columns if column.role == RECORD and mentions(column.header, IDENTITY)]
    times = [column for column in reading.columns if column.role == TIME]
    return [column for column in [*ids, *times] if column.is_distinct][:1]


def named_rows(reading: Reading, agent: list[Column]) -> list[tuple[str, Row]]:
    table, named = reading.table, []
    for number, row in enumerate(table.body, 1):
        name = clean(" ".join(row.cells[column.index] for column in agent)) if agent else str(number)
        if name:
            named.append((name, row))
        elif any(not is_blank(row.cells[each.index]) for each in reading.columns if each.role not in (TIME, RECORD)):
            reading.doubt(f"{table.place(row, agent[0].index)}: the name of the agent is missing")
    return named


def one_row_each(reading: Reading, named: list[tuple[str, Row]], options: ReadOptions) -> dict[str, Row]:
    table = reading.table
    answers: dict[str, list[Row]] = defaultdict(list)
    names: dict[str, str] = {}
    for name, row in named:
        answers[names.setdefault(key(name), name)].append(row)
    if repeats := [f"{quote(name)} ({some(map(table.place, rows))})" for name, rows in answers.items() if rows[1:]]:
        if options.resubmissions:
            which = options.resubmissions
            reading.notes.append(f"The {which} answer counts (--resubmissions {which}) for {some(repeats)}.")
        else:
            reading.doubt(
                f"more than one answer from {some(repeats, len(repeats))}; "
                "say which counts with --resubmissions first or --resubmissions last",
                resubmissions="last",
            )
    end = 0 if options.resubmissions == "first" else -1
    kept = {name: (in_order_of_time(reading, rows) if rows[1:] else rows)[end] for name, rows in answers.items()}
    if not options.agent_column and any(column.role == TIME for column in reading.columns):
        for column in (column for column in reading.columns if _is_address(column) and is_identity(column)):
            _doubt_shared_address(reading, column, kept)
    return kept


def _doubt_shared_address(reading: Reading, column: Column, rows: dict[str, Row]) -> None:
    users: dict[str, str] = {}
    for name, row in rows.items():
        if (address := key(row.cells[column.index])) and users.setdefault(address, name) != name:
            reading.doubt(
                f"{reading.table.place(row, column.index)}: {quote(users[address])} and {quote(name)} have the same "
                "address; say which column tells agents apart with --agent-column",
                agent_column=reading.names([column]),
                resubmissions="last",
            )
            return
