"""The columns of preferences that their headers point to: numbered choices, or a good and its mark."""

from collections.abc import Sequence
from itertools import pairwise

from ceri_verify.formats.names import key, words
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import parts
from ceri_verify.formats.tables.preferences.agents import is_identity
from ceri_verify.formats.tables.preferences.marks import is_mark_word
from ceri_verify.formats.tables.reading import Column, Reading, filled_rows, pool, some
from ceri_verify.formats.tables.vocabulary import (
    ATTRIBUTE,
    CHOICE,
    GOOD,
    RANK,
    RATING,
    REMARK,
    asks,
    mentions,
    says,
    stem,
)
from ceri_verify.model.errors import InputError, quote

_LIMITS = vocabulary.CAPACITY | vocabulary.listed("min minimum max maximum hours load")
TOP = CHOICE | vocabulary.listed("top most favourite favorite preferred")
_BESIDE_CHOICE = REMARK | vocabulary.STAFF | vocabulary.listed("how partner partners friend teammate text title")


def is_about_agent(column: Column) -> bool:
    about = ATTRIBUTE | REMARK | vocabulary.TOTAL
    asked = asks(column.header) and mentions(column.header, about)
    generic = column.has_numbers and says(column.header, GOOD | _LIMITS)
    return (
        is_identity(column)
        or asked
        or generic
        or says(column.header, about, vocabulary.AGENT | {"study", "any", "other"})
    )


class HeadedRoles:
    """`known` holds the keys of the goods that the capacities name."""

    def __init__(self, reading: Reading, options: ReadOptions, known: set[str], form: bool) -> None:
        self.reading, self.options, self.known, self.form = reading, options, known, form
        self.stated = reading.named(options.columns, "--column")

    def is_known(self, column: Column) -> bool:
        return bool({key(column.header), key(column.label)} & self.known)

    def _doubt(self, column: Column, why: str) -> None:
        hint = "leave it out with --ignore-column, or name all the columns of preferences with --column"
        self.reading.doubt(f"{self.reading.about(column)} {why}; {hint}", ignore_columns=self.reading.names([column]))

    def check_left_over(self, goods: set[str], choices: list[Column]) -> None:
        """A column that names goods may hold preferences, unless its header says what else it is."""
        for column in () if self.stated else self.reading.open:
            named = {key(part) for text in column.texts for part in parts(text)} | column.keys
            explained = is_about_agent(column) or mentions(column.header, vocabulary.ASSIGNED | REMARK)
            # Beside marks for every good, a favourite adds nothing.
            explained |= not (choices or self.form) and mentions(column.header, CHOICE) and column.keys <= goods
            by_chance = column.has_numbers and (column.is_serial or 4 * len(column.keys & goods) < 3 * len(column.keys))
            if 2 * len(named & goods) >= len(column.keys) > 0 and not explained and not by_chance:
                further = choices and column.index > choices[-1].index and mentions(column.header, vocabulary.STATUS)
                if further and "columns" not in self.reading.proposal:
                    problem = "may be a further choice; name the choices with --column, or use --ignore-column"
                    names = self.reading.names([*choices, column])
                    self.reading.doubt(f"{self.reading.about(column)} {problem}", columns=names, layout="lists")
                else:
                    self._doubt(column, "names goods, and its header does not say as what")

    def long_columns(self) -> list[Column]:
        """The columns of the good and the mark, if the table has one row for each choice."""
        columns, layout = self.reading.open, self.options.layout
        if layout not in (None, "choices") or (self.stated and layout):
            return self.stated[:2] if layout == "choices" else []
        if not columns:
            return []
        marks = [each for each in columns if says(each.header, RANK | RATING, CHOICE | GOOD)]
        goods = [each for each in columns if each not in marks and says(each.header, GOOD, CHOICE | {"title"})]
        if goods and not marks and not columns[0].is_distinct:
            marks = [
                each for each in columns if says(each.header, CHOICE | {"priority", "order"}) and each not in goods
            ]
        rest = [each for each in columns if each not in (*marks, *goods) and not is_about_agent(each)]
        wide = any(vocabulary.place_in_question(each.label or each.header) for each in columns) or (
            columns[0].is_distinct and sum(each.has_numbers for each in rest) > 1
        )
        if self.stated and not set(self.stated) <= {*marks, *goods}:
            return []
        if marks and goods and (layout or not wide):
            good = max(goods, key=lambda each: (len(each.keys & self.known), len(each.keys)))
            if len(marks) > 1:
                names = self.reading.names([good, marks[0]])
                problem = "each may hold the marks; name the good's column and the mark's with --column"
                headers = some(quote(each.header) for each in marks)
                self.reading.doubt(f"the columns {headers} {problem}", layout="choices", columns=names)
            return [good, marks[0]]
        rest = [each for each in columns if not mentions(each.header, vocabulary.AGENT)]
        rest = rest if len(rest) == len(columns) - 1 else columns[1:]
        unlisted = len(rest) == 2 and not any(vocabulary.place_in_question(each.header) for each in rest)
        if unlisted and not self.form and rest[0].is_text and all(rest[0].cells) and rest[1].has_numbers:
            return rest
        if layout and len(rest) not in (1, 2):
            raise InputError("name the good's column and the mark's, in that order, with --column")
        return rest if layout else []

    def choice_columns(self) -> list[Column]:
        """The columns whose headers number them as choices, best first."""
        columns = self.stated or self.reading.open
        if self.options.layout not in (None, "lists"):
            return []
        places = {c: k for c in columns if (k := vocabulary.place_of_choice(c.label or c.header)) is not None}
        for column in columns:
            place = vocabulary.place_in_question(column.label or column.header)
            others = (each for each in columns if stem(each.header) != stem(column.header))
            aside = mentions(column.label or column.header, _BESIDE_CHOICE)
            if place and not (aside and (place in places.values() or not column.mostly_in(pool(others)))):
                places.setdefault(column, place)
        places |= self._ends(places, columns)
        chosen = sorted(places, key=places.__getitem__)
        if not chosen or (self.options.layout is None and (min(places.values()) > 2 or self._hold_marks(chosen))):
            return []
        if self.stated:
            return self.stated
        named = pool(chosen)
        marked = [each for each in columns if each not in places and key(each.label or each.header) in named]
        if self.options.layout is None and any(each.texts for each in marked):
            if self.options.cells is None:
                problem = "has marks for a good that is also chosen; say which count with --layout matrix or lists"
                self.reading.doubt(f"{self.reading.about(marked[0])} {problem}", layout="matrix")
            return []
        for earlier, later in pairwise(list(chosen)):
            between = [each for each in columns if earlier.index < each.index < later.index and each not in places]
            gap = places[later] - places[earlier] - 1
            fitting = [each for each in between if each.mostly_in(pool(chosen)) or mentions(each.header, CHOICE)]
            if gap > 0 and len(fitting) == gap:
                chosen[chosen.index(later) : chosen.index(later)] = fitting
            elif gap > 0 and between:
                names = self.reading.names(sorted([*places, *between[:gap]], key=lambda each: each.index))
                problem = f"follows choice {places[earlier]}; name the columns, best first, with --column"
                self.reading.doubt(f"{self.reading.about(later)} {problem}", columns=names)
                self.stated = chosen
                return chosen
        for column in (each for each in columns if each not in chosen and each.texts):
            terse = len(words(column.header)) < 4 and not mentions(column.header, _BESIDE_CHOICE | vocabulary.ASSIGNED)
            if terse and mentions(column.header, CHOICE) and not column.mostly_in(pool(chosen)):
                self._doubt(column, "may be one more choice")
        return self._one_series(chosen, places)

    def _ends(self, places: dict[Column, int], columns: list[Column]) -> dict[Column, int]:
        """A first choice under another name, such as "Top choice", and a last one that is misspelt."""
        ends, numbers = {}, {column.index: place for column, place in places.items()}
        for column in (each for each in columns if each not in places):
            name = column.label or column.header
            if numbers.get(column.index + 1) == 2 and 1 not in numbers.values() and mentions(name, TOP):
                ends[column] = 1
            elif column.index - 1 in numbers and vocabulary.misspelt_place(name) == numbers[column.index - 1] + 1:
                ends[column] = numbers[column.index - 1] + 1
        return ends

    def _one_series(self, chosen: list[Column], places: dict[Column, int]) -> list[Column]:
        """The sections of a form may repeat a question, as long as each agent answers only one of them."""
        for column in list(chosen):
            twins = [each for each in chosen[: chosen.index(column)] if places.get(each) == places.get(column, 0)]
            if any(len(row) > 1 for twin in twins for row in filled_rows([twin, column])):
                self._doubt(column, f"is choice {places[column]}, and so is {quote(twins[0].header)}")
                chosen.remove(column)
                column.role = "another question"
        return chosen

    def _hold_marks(self, columns: Sequence[Column]) -> bool:
        """Whether "Choice 1" and the like are the names of goods after all."""
        if all(map(self.is_known, columns)):
            return True
        marks = pool(columns)
        if self.options.cells in ("ranks", "ratings") and all(each.is_numeric or not each.texts for each in columns):
            most = len(columns) if self.options.cells == "ranks" else 100
            return not any(mark.isdecimal() and (len(mark) > 3 or int(mark) > most) for mark in marks)
        return len(marks) > 1 and all(len(mark) > 1 and is_mark_word(mark) for mark in marks)
