"""Which columns name the agents or tell something about them, and which of an agent's rows counts."""

from collections import defaultdict
from collections.abc import Collection

from ceri_verify.formats.names import clean, key
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import is_blank
from ceri_verify.formats.tables.columns import Column, Columns, filled_rows, is_ranking
from ceri_verify.formats.tables.numbers import read_counts
from ceri_verify.formats.tables.preferences.forms import RECORD, TIME, in_order_of_time
from ceri_verify.formats.tables.preferences.reading import PreferenceReading
from ceri_verify.formats.tables.reading import Reading, some
from ceri_verify.formats.tables.table import Row
from ceri_verify.formats.tables.vocabulary import AGENT, ATTRIBUTE, GOOD, IDENTITY, PERSONAL, REMARK, listed
from ceri_verify.model.errors import quote
from ceri_verify.model.limits import MAX_BUNDLE_SIZE

_SOMEBODY_ELSE = GOOD | vocabulary.STAFF | vocabulary.CHOICE | listed("partner partners friend parent teammate")
_TEAM = listed("team group")
_NAME = listed("name surname forename")
_FACT = ATTRIBUTE | REMARK | vocabulary.TOTAL
_LIMIT = vocabulary.CAPACITY | listed("min minimum max maximum hours load")
QUOTA = "quota"

Named = Collection[tuple[str, Row]]


def _is_address(column: Column) -> bool:
    return bool(column.texts) and all("@" in text and " " not in text for text in column.texts)


def is_identity(column: Column) -> bool:
    """Whether it holds the name, number or address of whoever answered."""
    if column.mentions(_SOMEBODY_ELSE):
        return False
    if column.says(AGENT | IDENTITY) or _is_address(column) or (column.mentions(AGENT) and column.mentions(IDENTITY)):
        return True
    return column.mentions(PERSONAL) and not (column.has_numbers and max(map(len, column.texts)) < 4)


def is_about_agent(column: Column) -> bool:
    """Whether it holds a fact about her, such as her name, her year or her remarks, and so is no good."""
    return (
        is_identity(column)
        or (column.asks and column.mentions(_FACT))
        or column.says(_FACT, AGENT | {"study", "any", "other"})
        or (column.says(GOOD | _LIMIT) and column.has_numbers)
    )


def _is_name(column: Column) -> bool:
    return column.mentions(_NAME) and not _is_address(column)


def _names_most(column: Column) -> bool:
    return 2 * sum(cell.casefold() not in ("", "anonymous") for cell in column.cells) >= len(column.cells)


def find_agent(reading: PreferenceReading, columns: Columns, listing: bool) -> Columns:
    """The columns whose cells, joined, name an agent. With none, the agents are numbered.

    `listing` is set where the other columns name goods, so that a column of numbers is no column of marks.
    """
    columns = columns.where(_names_most)
    identities = columns.where(is_identity)
    headed = identities.mentioning(AGENT)
    # In a table that is kept by hand, the agents usually come first, whatever their header is.
    leading = columns[:1].where(lambda each: each.index <= 1 and not reading.is_form)
    first = leading - leading.mentioning(ATTRIBUTE) if identities else leading
    if reading.is_form:
        candidates = [*headed, *identities.where(_is_address), *sorted(identities, key=_is_name)]
    elif listing:
        # Where teams choose, another column may list their members.
        teams = leading.saying(_TEAM) if headed and all(each.header.endswith("s") for each in headed) else []
        candidates = [*teams, *(headed if len(headed) == 1 else []), *first, *identities]
    else:
        numbers = first.where(lambda each: each.is_distinct and not _may_be_marks(reading, each))
        candidates = [*first.with_text, *identities.saying(AGENT | IDENTITY), *numbers, *identities, *first]
    agent = next((each for each in candidates if each.is_distinct or each in identities), None)
    if agent and _is_name(agent) and (better := _better_than_name(reading, agent, identities)):
        return better
    if agent is None and not first:
        return _unnamed(reading, columns)
    agent = agent or first[0]
    if agent not in identities and not listing:
        if _may_be_marks(reading, agent):
            problem = "may hold marks, and not names; say which with --agent-column, or --agent-column none"
            reading.ask(agent, problem, agent_column=["none"])
            return Columns()
        if agent.header and agent.is_numeric and not reading.known:
            reading.notes.append(f"The numbers in the column {quote(agent.header)} name the agents (--agent-column).")
    return Columns([agent])


def _better_than_name(reading: PreferenceReading, name: Column, identities: Columns) -> Columns:
    """Two people may share a name, and a form may ask for a name in two parts."""
    unique = identities.unless(_is_name).where(lambda each: each.is_distinct and not each.is_serial)
    if unique and not name.is_distinct:
        return unique[:1]
    pieces = identities.where(_is_name).mentioning(vocabulary.NAME_PART)
    return pieces if name in pieces and (reading.is_form or not name.is_distinct) else Columns()


def _may_be_marks(reading: PreferenceReading, column: Column) -> bool:
    """Whether a first column may be a good, in a table that does not name its agents."""
    if not column.header or column.says(_TEAM | GOOD) or column.mentions(AGENT | PERSONAL):
        return False
    if column.question or column.is_known:
        return True
    if not column.is_numeric:
        return False
    if not (column.is_distinct and all(text.isdecimal() and len(text) < 30 for text in column.keys)):
        return True
    others = reading.open.with_numbers - [column]
    longer = min(map(len, column.keys)) > max(map(len, others.keys), default=0)
    if longer or any(key(other.header) in reading.known for other in others):
        return False
    numbers = [int(key(cell)) for cell in column.cells]
    counting = column.is_serial or (len(numbers) > 1 and numbers == sorted(numbers))
    ranked = all(map(is_ranking, filled_rows([column, *others])))
    return not counting or ranked or {other.pattern for other in others} == {column.pattern}


def _unnamed(reading: PreferenceReading, columns: Columns) -> Columns:
    """No header says who answered. A form's number or time for a response will do, unless a column may be a name."""
    for column in columns:
        shared = any(column.keys & other.keys for other in reading.columns - [column])
        varied = 2 * len(column.keys) > len(column.cells) and not column.question and not shared
        if varied and not column.mentions(REMARK) and not any(";" in text for text in column.texts):
            problem = "may name the agents; say which column does with --agent-column, or --agent-column none"
            reading.ask(column, problem, agent_column=reading.names([column]))
            return Columns([column])
    reading.notes.append("No column says who answered, so each row counts as another agent (--agent-column).")
    records = Columns([*reading.with_role(RECORD).mentioning(IDENTITY), *reading.with_role(TIME)])
    return records.where(lambda each: each.is_distinct)[:1]


def named_rows(reading: Reading, agent: Columns) -> Named:
    table, named = reading.table, []
    for number, row in enumerate(table.body, 1):
        name = clean(" ".join(row.cells[column.index] for column in agent)) if agent else str(number)
        if name:
            named.append((name, row))
        elif any(not is_blank(row.cells[each.index]) for each in reading.columns if each.role not in (TIME, RECORD)):
            reading.doubt(f"{table.place(row, agent[0].index)}: the name of the agent is missing")
    return named


def one_row_each(reading: Reading, named: Named) -> dict[str, Row]:
    table, options = reading.table, reading.options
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
    if not options.agent_column and reading.with_role(TIME):
        for column in reading.columns.where(_is_address).where(is_identity):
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


def quotas_of(reading: Reading, named: Named) -> dict[str, int]:
    """By the key of each agent who has one."""
    quotas: dict[str, int] = {}
    for column in reading.with_role(QUOTA):
        counts = read_counts(reading, reading.places((row for _, row in named), [column]), MAX_BUNDLE_SIZE)
        for name, row in named:
            quota = counts.get(row.cells[column.index])
            if quota is not None and quotas.setdefault(key(name), quota) != quota:
                place = reading.table.place(row, column.index)
                reading.doubt(f"{place}: {quote(name)} has another quota in an earlier row")
    return quotas
