"""The steps from a table of preferences to a survey."""

from dataclasses import replace

from ceri_verify.formats.names import key
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.surveys import Survey
from ceri_verify.formats.tables.cells import parts
from ceri_verify.formats.tables.columns import Columns
from ceri_verify.formats.tables.preferences.agents import QUOTA, find_agent, named_rows
from ceri_verify.formats.tables.preferences.by_cells import layout_by_cells
from ceri_verify.formats.tables.preferences.by_headers import good_and_mark, numbered_choices
from ceri_verify.formats.tables.preferences.forms import TIME, mark_records, split_headers
from ceri_verify.formats.tables.preferences.lists import read_lists
from ceri_verify.formats.tables.preferences.marks import read_choices, read_matrix
from ceri_verify.formats.tables.preferences.objections import ask_about_left_over
from ceri_verify.formats.tables.preferences.reading import PreferenceReading
from ceri_verify.formats.tables.preferences.rows import find_header, set_aside_rows
from ceri_verify.formats.tables.reading import UNUSED, Reading, headers_of
from ceri_verify.formats.tables.table import Table
from ceri_verify.formats.tables.vocabulary import AGENT, CHOICE, GOOD, IDENTITY, PRIORITY, RANK, RATING, place_of_choice
from ceri_verify.model.errors import InputError

_READERS = {"matrix": read_matrix, "choices": read_choices, "lists": read_lists}


def read_preference_table(table: Table, options: ReadOptions, known: set[str]) -> tuple[Survey, Reading]:
    """The survey counts only if the reading has no problems. `known` holds the keys of the capacities' goods."""
    if options.layout == "transposed":
        table, options = table.transposed(), replace(options, layout=None)
    reading = PreferenceReading(table, options, known=known)
    find_header(reading)
    if reading.table.depth:
        set_aside_rows(reading, table)
    if not reading.table.body:
        raise InputError(f"{table.top()}: the table has a header, and no answers below it")
    if _has_goods_in_rows(reading):
        survey, turned = read_preference_table(table, replace(options, layout="transposed"), known)
        hint = "say --layout transposed, or name their column with --agent-column"
        turned.doubt(f"the agents seem to be in the columns; {hint}", layout="transposed")
        return survey, turned
    _give_plain_roles(reading)
    layout, agent, columns = _find_layout(reading)
    survey = _READERS[layout](reading, named_rows(reading, agent), columns)
    if any(len(column.keys) > 1 for column in reading.with_role("", UNUSED).mentioning(PRIORITY)):
        reading.unchecked.append("priorities")
    if not reading.is_form:
        reading.give(UNUSED, reading.with_role(TIME))
    reading.finish()
    return replace(survey, notes=[*survey.notes, *reading.notes]), reading


def _has_goods_in_rows(reading: PreferenceReading) -> bool:
    first, rest, options = reading.columns[0], reading.columns[1:], reading.options
    if options.layout or options.agent_column or reading.table.flipped or not first.is_distinct:
        return False
    goods = first.says(GOOD, frozenset({"title"})) or (first.is_text and first.keys <= reading.known)
    places = all(map(place_of_choice, first.cells)) or (first.says(RANK) and first.is_serial)
    if not (goods or places) or any(key(each.header) in reading.known for each in rest):
        return False
    return not (rest.saying(AGENT | IDENTITY | RANK | RATING) or rest.mentioning(CHOICE))


def _give_plain_roles(reading: PreferenceReading) -> None:
    """The roles that the user or a form states, which no layout changes."""
    table, options = reading.table, reading.options
    reading.give(UNUSED, reading.named(options.ignore_columns, "--ignore-column"))
    reading.is_form = mark_records(reading)
    reading.give(QUOTA, reading.open.where(lambda each: key(each.header) == "quota")[:1])
    split_headers(reading.open, reading.is_form)
    for column in reading.columns:
        column.is_known = key(column.header) in reading.known or key(column.label) in reading.known
    for row in (row for row in table.body if row.cells == table.header):
        raise InputError(f"{table.place(row)}: the header is repeated here; remove it")
    reading.stated = reading.named(options.columns, "--column")


def _find_layout(reading: PreferenceReading) -> tuple[str, Columns, Columns]:
    """The layout, the columns of the agent, and those of her preferences. Headers are trusted before cells."""
    table, options = reading.table, reading.options
    numbered = list(options.agent_column) == ["none"] and "none" not in map(key, table.header)
    agent = reading.named([] if numbered else options.agent_column, "--agent-column")
    if len(reading.open) < 2 and not (numbered or reading.is_form):
        raise InputError(f"{table.top()}: the table has no column for any good")
    if options.layout != "lists" and not table.header[-1] and reading.columns[-1] in reading.open - reading.stated:
        table.refuse_strays()

    layout, columns = "choices", good_and_mark(reading)
    if not columns:
        layout, columns = "lists", numbered_choices(reading)
    if not options.agent_column:
        agent = find_agent(reading, reading.open - columns - reading.stated, bool(columns) or options.layout == "lists")
    reading.give("agent", agent)
    if not columns:
        layout, columns = layout_by_cells(reading)
    if not columns:
        headers = headers_of(reading.open)
        raise InputError(f"found no preferences in the columns {headers}; name them with --column and --layout")
    if layout == "lists" and _is_row_for_each_good(reading, agent, columns):
        layout = "choices"

    for place, column in enumerate(columns, 1):
        roles = {"lists": f"choice {place}" if len(columns) > 1 else "choices", "matrix": "marks for a good"}
        column.role = roles.get(layout) or ("good" if place == 1 else "mark")
    if layout == "lists" and not reading.stated:
        ask_about_left_over(reading, columns.keys | reading.known, columns)
    elif layout == "matrix" and not reading.stated:
        ask_about_left_over(reading, {key(each.name) for each in columns} | reading.known, Columns())
    return layout, agent, columns


def _is_row_for_each_good(reading: PreferenceReading, agent: Columns, columns: Columns) -> bool:
    """Whether an agent who recurs beside one good lists her goods, and does not answer again as in a form."""
    recurs = bool(agent) and not (reading.is_form or reading.options.layout or agent[0].is_distinct)
    single = len(columns) == 1 and columns[0].says(GOOD) and not any(parts(text)[1:] for text in columns[0].texts)
    return recurs and single
