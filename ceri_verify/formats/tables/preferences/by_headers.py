"""The columns of preferences that their headers point to: a good and its mark, or numbered choices."""

from itertools import pairwise

from ceri_verify.formats.names import key
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import is_mark_word
from ceri_verify.formats.tables.columns import Column, Columns, filled_rows
from ceri_verify.formats.tables.preferences.agents import is_about_agent
from ceri_verify.formats.tables.preferences.reading import PreferenceReading
from ceri_verify.formats.tables.reading import headers_of
from ceri_verify.formats.tables.vocabulary import CHOICE, GOOD, listed, mentions, place_in_question, stem, words
from ceri_verify.model.errors import InputError, quote

_BESIDE_CHOICE = vocabulary.REMARK | vocabulary.STAFF | listed("how partner partners friend teammate text title")


def good_and_mark(reading: PreferenceReading) -> Columns:
    """The columns of the good and of its mark, if the table has one row for each choice."""
    columns, layout = reading.open, reading.options.layout
    if layout == "choices" and reading.stated:
        return reading.stated[:2]
    if layout not in (None, "choices") or not columns:
        return Columns()
    marks = columns.saying(vocabulary.RANK | vocabulary.RATING, CHOICE | GOOD)
    goods = (columns - marks).saying(GOOD, CHOICE | {"title"})
    if goods and not marks and not columns[0].is_distinct:
        marks = (columns - goods).saying(CHOICE | {"priority", "order"})
    if reading.stated - marks - goods:
        return Columns()
    if marks and goods and (layout or not _is_wide(columns, columns - marks - goods)):
        pair = Columns([max(goods, key=lambda each: (len(each.keys & reading.known), len(each.keys))), marks[0]])
        if len(marks) > 1:
            problem = "each may hold the marks; name the good's column and the mark's with --column"
            reading.doubt(f"the columns {headers_of(marks)} {problem}", layout="choices", columns=reading.names(pair))
        return pair
    # No header says which is which, so they stand in that order beside the agent.
    agents = columns.mentioning(vocabulary.AGENT)
    rest = columns - agents if len(agents) == 1 else columns[1:]
    if layout and len(rest) not in (1, 2):
        raise InputError("name the good's column and the mark's, in that order, with --column")
    is_pair = len(rest) == 2 and rest[0].is_text and all(rest[0].cells) and rest[1].has_numbers
    if layout or (is_pair and not reading.is_form and not any(place_in_question(each.header) for each in rest)):
        return rest
    return Columns()


def _is_wide(columns: Columns, rest: Columns) -> bool:
    """Whether a row holds all of an agent's choices, or her marks for several goods."""
    if any(place_in_question(each.name) for each in columns):
        return True
    return columns[0].is_distinct and len(rest.with_numbers.unless(is_about_agent)) > 1


def numbered_choices(reading: PreferenceReading) -> Columns:
    """The columns whose headers number them as choices, best first."""
    columns, layout = reading.stated or reading.open, reading.options.layout
    places = _places(columns) if layout in (None, "lists") else {}
    chosen = Columns(sorted(places, key=places.__getitem__))
    if not chosen or (layout is None and (min(places.values()) > 2 or _hold_marks(reading, chosen))):
        return Columns()
    if reading.stated:
        return reading.stated
    rest, goods = columns - chosen, chosen.keys
    marked = rest.where(lambda each: key(each.name) in goods)
    if layout is None and marked.filled:
        if reading.options.cells is None:
            problem = "has marks for a good that is also chosen; say which count with --layout matrix or lists"
            reading.ask(marked[0], problem, layout="matrix")
        return Columns()
    for earlier, later in pairwise(list(chosen)):
        # A choice whose header is past understanding leaves a gap in the numbers.
        gap = places[later] - places[earlier] - 1
        between = [each for each in rest if earlier.index < each.index < later.index]
        fitting = [each for each in between if each.mostly_in(chosen.keys) or each.mentions(CHOICE)]
        if gap > 0 and len(fitting) == gap:
            chosen[chosen.index(later) : chosen.index(later)] = fitting
        elif gap > 0 and between:
            problem = f"follows choice {places[earlier]}; name the columns, best first, with --column"
            reading.ask(later, problem, columns=reading.propose(columns & [*places, *between[:gap]]))
            return chosen
    for column in (columns - chosen).filled.mentioning(CHOICE):
        terse = len(words(column.header)) < 4 and not column.mentions(_BESIDE_CHOICE | vocabulary.ASSIGNED)
        if terse and not column.mostly_in(chosen.keys):
            reading.ask_to_ignore(column, "may be one more choice")
    return _one_series(reading, chosen, places)


def _places(columns: Columns) -> dict[Column, int]:
    """Which choice each column is, by the plainest evidence first: "2nd choice", then a question, then a neighbour."""
    places = {each: place for each in columns if (place := vocabulary.place_of_choice(each.name)) is not None}
    for column in columns - places:
        if place := place_in_question(column.name):
            # "Why is this your first choice?" is no choice, unless it has goods and no other column has its place.
            others = Columns(each for each in columns if stem(each.header) != stem(column.header))
            if not mentions(column.name, _BESIDE_CHOICE) or (
                place not in places.values() and column.mostly_in(others.keys)
            ):
                places[column] = place
    by_index = {column.index: place for column, place in places.items()}
    for column in columns - places:
        before, after = by_index.get(column.index - 1), by_index.get(column.index + 1)
        if after == 2 and 1 not in by_index.values() and mentions(column.name, CHOICE | vocabulary.FAVOURITE):
            places[column] = 1
        elif before is not None and vocabulary.misspelt_place(column.name) == before + 1:
            places[column] = before + 1
    return places


def _one_series(reading: PreferenceReading, chosen: Columns, places: dict[Column, int]) -> Columns:
    """The sections of a form may repeat a question, as long as each agent answers only one of them."""
    series = Columns()
    for column in chosen:
        twins = [each for each in series if places.get(each) == places.get(column, 0)]
        if any(len(row) > 1 for twin in twins for row in filled_rows([twin, column])):
            reading.ask_to_ignore(column, f"is choice {places[column]}, and so is {quote(twins[0].header)}")
            column.role = "another question"
        else:
            series.append(column)
    return series


def _hold_marks(reading: PreferenceReading, columns: Columns) -> bool:
    """Whether "Choice 1" and the like are the names of goods after all."""
    if columns.known == columns:
        return True
    marks, kind = columns.keys, reading.options.cells
    if kind in ("ranks", "ratings") and all(each.is_numeric for each in columns.filled):
        most = len(columns) if kind == "ranks" else 100
        return not any(mark.isdecimal() and (len(mark) > 3 or int(mark) > most) for mark in marks)
    return len(marks) > 1 and all(len(mark) > 1 and is_mark_word(mark) for mark in marks)
