"""Whose answer each row is, which of an agent's answers counts, and her quota."""

from collections import defaultdict
from collections.abc import Collection

from ceri_verify.formats.names import clean, key
from ceri_verify.formats.tables.cells import is_blank
from ceri_verify.formats.tables.columns import Column, Columns
from ceri_verify.formats.tables.numbers import read_counts
from ceri_verify.formats.tables.preferences.agents import is_address, is_identity
from ceri_verify.formats.tables.preferences.forms import RECORD, TIME, in_order_of_time
from ceri_verify.formats.tables.reading import Reading, some
from ceri_verify.formats.tables.table import Row
from ceri_verify.model.errors import quote
from ceri_verify.model.limits import MAX_BUNDLE_SIZE

QUOTA = "quota"

Named = Collection[tuple[str, Row]]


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
        for column in reading.columns.where(is_address).where(is_identity):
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
