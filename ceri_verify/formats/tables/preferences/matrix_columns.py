"""The columns of preferences that only their cells reveal. A column that fits two roles is asked about."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from math import comb
from statistics import median

from ceri_verify.formats.names import key, words
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import is_blank, parts
from ceri_verify.formats.tables.preferences.agents import is_identity
from ceri_verify.formats.tables.preferences.list_columns import TOP, HeadedRoles, is_about_agent
from ceri_verify.formats.tables.preferences.marks import sounds_like_mark, stated_order
from ceri_verify.formats.tables.reading import UNUSED, Column, filled_rows, is_ranking, pool, some
from ceri_verify.formats.tables.vocabulary import CHOICE, GOOD, RANK, REMARK, asks, mentions, says, stem
from ceri_verify.model.errors import quote

_WANTED = CHOICE | {"preferred", "wanted"}


def _like_lists(columns: Sequence[Column]) -> bool:
    """Few people name a good twice, and many give two goods the same mark."""
    rows = filled_rows(columns)
    return 5 * sum(len(set(row)) < len(row) for row in rows) <= len(rows)


class RoleFinder(HeadedRoles):
    def other_columns(self) -> tuple[str, list[Column]]:
        """The layout and its columns, where no header numbers the choices."""
        layout, columns = self.options.layout, self.stated or self.reading.open
        if not self.stated:
            columns = [each for each in columns if self.is_known(each) or not self._is_aside(each)]
        packed = [each for each in columns if not each.question and self._is_packed(each)]
        if layout == "lists":
            unused = [each for each in columns if not self.stated and is_about_agent(each) and not asks(each.header)]
            return "lists", packed if len(packed) == 1 and not self.stated else [c for c in columns if c not in unused]
        if self.stated:
            return "lists" if not layout and (packed == columns or self._are_lists(columns)) else "matrix", columns
        others = [each for each in columns if layout or each not in packed]
        if not layout and packed and (best := self._one_packed(packed, others)):
            return "lists", self._unrivalled([best], columns)
        block = self._unrivalled(self._block(others), columns)
        if not block and not layout:
            asked = [
                each for each in columns if each.is_text and (says(each.header, GOOD, _WANTED) or asks(each.header))
            ]
            return "lists", [each for each in asked if len(asked) == 1 and mentions(each.header, GOOD | CHOICE)]
        return "lists" if not layout and self._are_lists(block) else "matrix", block

    def _unrivalled(self, block: list[Column], columns: list[Column]) -> list[Column]:
        """A form asks many things. If another question speaks of goods and this one does not, either may be meant."""
        subject = GOOD | CHOICE | RANK | {"preferred"}
        if not self.form or self.stated or any(self.is_known(each) or mentions(each.header, subject) for each in block):
            return block
        for column in (each for each in columns if block and each not in block and each.texts and not each.role):
            if mentions(column.header, subject) and not is_about_agent(column):
                self._doubt(column, f"may hold the preferences, and so may {quote(block[0].header)}")
        return block

    def _one_packed(self, packed: list[Column], others: list[Column]) -> Column | None:
        """The column that lists goods in each cell, unless the marks in other columns are likelier preferences."""
        named = [each for each in packed if self.known & set(map(key, parts(each.texts[0])))]
        ranked = named or [each for each in packed if mentions(each.header, RANK | CHOICE | GOOD | {"order"})]
        marked = [
            each
            for each in others
            if (each.question or not (asks(each.header) or is_about_agent(each)))
            and (each.has_numbers or any(map(sounds_like_mark, each.texts)))
        ]
        if any(map(self.is_known, others)):
            return None
        if marked[1:] and not ranked:
            for column in packed if self.form else ():
                self._doubt(column, "may hold the preferences, and so may the columns of marks")
                column.role = UNUSED
            return None
        best, *rivals = [*(ranked or packed), *(marked if marked[1:] and not named else [])]
        if rivals:
            headers = some(quote(each.header) for each in rivals)
            problem = f"may hold the preferences, and so may {headers}; name the columns that do with --column"
            self.reading.doubt(f"{self.reading.about(best)} {problem}", columns=self.reading.names([best]))
            self.stated = [best]
        return best

    def _is_aside(self, column: Column) -> bool:
        off = vocabulary.is_off_subject(column.question or column.header)
        if column.question or (off and (asks(column.header) or self._is_packed(column))):
            return off
        empty = not column.texts and ((self.form and asks(column.header)) or says(column.header, REMARK))
        total = says(column.header, vocabulary.TOTAL)
        return (
            empty
            or total
            or is_identity(column)
            or (not column.header and self.reading.table.depth > 0 and column.is_serial)
        )

    def _is_packed(self, column: Column) -> bool:
        """Whether its cells each list several goods, which recur from one agent to the next."""
        numbers = column.is_numeric and not any(parts(text)[2:] or ", " in text for text in column.texts)
        if numbers or mentions(column.header, REMARK) or self.is_known(column):
            return False
        lists = [parts(cell) for cell in column.cells if not is_blank(cell)]
        uses = Counter(key(part) for each in lists for part in each)
        recurring = 2 * sum(count > 1 or name in self.known for name, count in uses.items()) >= len(uses)
        varied = len(column.keys) > 1 or any(text.endswith(";") for text in column.texts)
        return any(each[1:] for each in lists) and varied and (recurring or mentions(column.header, CHOICE | RANK))

    def _block(self, columns: list[Column]) -> list[Column]:
        """The columns that are marked alike: the rows of a grid, or else those with numbers or with the same words."""
        grids: dict[str, list[Column]] = defaultdict(list)
        for column in columns:
            if column.question and (self.form or key(column.label) in self.known or not column.has_numbers):
                grids[column.question].append(column)
        if found := [grid for grid in grids.values() if grid[1:] and pool(grid)]:
            return self._grid(found, columns)
        known = [column for column in columns if self.is_known(column)]
        numeric = [each for each in columns if each.has_numbers and (each in known or not is_about_agent(each))]
        texts = [each for each in columns if each.is_text and (each in known or not is_about_agent(each))]
        uses = Counter(word for column in texts for word in column.keys)
        uses.update([*stated_order(self.options.marks), *map(key, self.options.unacceptable)])
        wordy = [
            each
            for each in texts
            if any(uses[word] > 1 for word in each.keys)
            or each.keys == {key(each.header)}
            or all(map(sounds_like_mark, each.texts))
        ]
        block = max(numeric, wordy, key=lambda each: (sum(c in known for c in each), len(each)))
        if block and not known and all(each.header.endswith("?") for each in block):
            headers = some(quote(each.header) for each in block)
            problem = "may each be about one good; if so, name them with --column"
            self.reading.doubt(f"the questions {headers} {problem}", columns=self.reading.names(block))
            self.stated = block
            return block
        if any(not asks(each.header) for each in block) and self.form:
            block = [each for each in block if each in known or not asks(each.header) or each in numeric]
        block = [each for each in columns if each in block or each in known or not each.texts]
        for column in columns:
            if column not in block:
                self._check_outside(column, block, column in wordy, bool(known))
            elif column not in known and (why := self._oddity(column, block)):
                self._doubt(column, why)
                block = [each for each in block if each is not column]
        return block

    def _grid(self, grids: list[list[Column]], columns: list[Column]) -> list[Column]:
        block = max(grids, key=lambda grid: (sum(map(self.is_known, grid)), mentions(grid[0].question, CHOICE | RANK)))
        if all(all(map(self.is_known, grid)) for grid in grids) or not any(map(self.is_known, block)):
            others = [grid for grid in grids if grid is not block]
        else:
            others = [grid for grid in grids if grid is not block and any(map(self.is_known, grid))]
        if others:
            questions = some(quote(grid[0].question) for grid in [block, *others])
            problem = "each may hold the preferences; name the columns that do with --column"
            self.reading.doubt(f"the questions {questions} {problem}", columns=self.reading.names(block))
            self.stated = block
            return block
        bracketed = block[0].header.endswith("]") or block[0].question.endswith(" - ")
        for column in (each for each in columns if not any(each in grid for grid in grids)):
            apart = is_about_agent(column) or (bracketed and asks(column.header))
            if self.is_known(column) or (column.mostly_in(pool(block)) and not apart):
                self._doubt(column, f"has marks like those of the question {quote(block[0].question)}")
        return block

    def _check_outside(self, column: Column, block: list[Column], wordy: bool, any_known: bool) -> None:
        if column.has_numbers:
            in_numbers = any(each.has_numbers for each in block)
            if in_numbers and not (any_known or asks(column.header)):
                self._doubt(column, "may be a good, or a fact about the agent")
            elif not in_numbers and not is_about_agent(column):
                self._doubt(column, "holds numbers, and the other marks are words")
        elif column.texts and not is_about_agent(column) and not (self.form and asks(column.header)):
            among = bool(block) and block[0].index < column.index < block[-1].index
            full = len(column.cells) > 1 and not any(map(is_blank, column.cells))
            if (wordy or among or len(column.cells) == 1) and not (full and any(each.has_numbers for each in block)):
                self._doubt(column, "may be a good with words for marks")

    def _oddity(self, column: Column, block: list[Column]) -> str:
        """Why a column among the goods may be none."""
        others = [each for each in block if each is not column]
        if self.form and asks(column.header) and not all(asks(each.header) for each in others):
            return "is a question, and the other columns are goods"
        named = any(each.role == "agent" for each in self.reading.columns)
        if named and column.index == 0 and column.is_serial and len(column.cells) > 2:
            return "counts the rows"
        series = Counter(each.pattern for each in others if mentions(each.header, GOOD)) if self.form else Counter()
        if max(series.values(), default=0) > 1 and not mentions(column.header, GOOD):
            return "is not named like the other goods"
        # Facts about an agent stand before the goods or after them.
        if len(others) < 2 or column not in (*block[:3], *block[-2:]) or not column.is_numeric:
            return ""
        patterns = {each.pattern for each in others}
        if column.pattern in patterns:
            return ""
        stranger = len(others) > 2 and len(patterns) == 1
        if stranger and column is block[0]:
            return "is not named like the other goods"
        return _misfit(column, others, stranger or self.options.cells == "ranks")

    def _are_lists(self, block: list[Column]) -> bool:
        """Whether the cells are goods, and not marks, although no header calls them choices."""
        cells, depth = pool(block), self.reading.table.depth
        if any(map(self.is_known, block)) or self.options.marks or self.options.cells or not _like_lists(block):
            return False
        labels = [each.label or each.header for each in block]
        numbers = [[word for word in words(label) if word not in stem(label)] for label in labels]
        series = not depth or (len(set(map(stem, labels))) == 1 and numbers[0][:1] in (["1"], ["first"], ["one"]))
        chosen = bool(block) and all(mentions(c.header, CHOICE | {"option"}) and not c.question for c in block)
        series |= chosen and (words(labels[0])[-1] == "a" or mentions(labels[0], TOP - CHOICE))
        if any(each.has_numbers for each in block):
            if not self._may_be_codes(block, series):
                return False
        elif 2 * sum(map(sounds_like_mark, cells)) >= len(cells) or all(
            c.keys <= {key(c.label or c.header)} for c in block
        ):
            return False
        elif depth and series and not mentions(labels[0], vocabulary.PERIODS):
            return True
        if series and cells <= self.known:
            return True
        self.reading.doubt(
            f"the cells, such as {some(map(quote, block[0].texts[:3]))}, may be goods from best to worst, or marks for "
            "the goods in the header; say which with --layout lists or --layout matrix",
            layout="lists",
            columns=[] if self.stated else self.reading.names(block),
        )
        return True

    def _may_be_codes(self, block: list[Column], series: bool) -> bool:
        """Numbers are marks, unless the headers, the capacities or the way that they recur say otherwise."""
        if not all(cell.isdecimal() and len(cell) < 20 and int(cell) for cell in pool(block)):
            return False
        rows = [[int(key(cell)) for cell in row] for row in filled_rows(block)]
        uses = Counter(number for row in rows for number in row)
        if max(uses) <= len(block) or (len(set(map(sum, rows))) == 1 and min(uses) <= 100):
            return False
        chosen = all(mentions(each.label or each.header, CHOICE) and not each.question for each in block)
        # Ratings above 100 are round, or else they seldom recur.
        odd = min(uses) > 100 and any(number % 10 for number in uses) and 4 * len(uses) <= 3 * uses.total()
        if chosen or odd or pool(block) <= self.known or not self.reading.table.depth:
            return True
        names_goods = mentions(block[0].header, GOOD) or len("".join(stem(block[0].header))) < 3
        if series and _missing_repeats(rows) >= (4 if names_goods else 1):
            return True
        if series:
            self.reading.notes.append("If the numbers are the codes of goods, best first, say --layout lists.")
        return False


def _missing_repeats(rows: list[list[int]]) -> float:
    """How often an agent would give two goods one mark by chance, less three times how often that happens."""
    alike = sum(comb(count, 2) for row in rows for count in Counter(row).values())
    pairs = sum(comb(len(row), 2) for row in rows)
    uses = Counter(number for row in rows for number in row)
    chance = (sum(comb(count, 2) for count in uses.values()) - alike) / max(comb(uses.total(), 2) - pairs, 1)
    return chance * pairs - 3 * alike


def _misfit(column: Column, others: list[Column], strict: bool) -> str:
    """How its numbers differ from the marks in the other columns. With `strict`, a small difference counts."""
    rows, marks, own = filled_rows(others), pool(others), [key(cell) for cell in column.cells if not is_blank(cell)]
    whole = [int(text) for text in own if text.isdecimal() and len(text) < 20]
    if len(whole) == len(own) > 1 and median(map(len, own)) > max(map(len, marks), default=9) + 1:
        return "holds far larger numbers than the other goods"
    if len(rows) < 3 or not all(mark.isdecimal() and len(mark) < 20 for mark in marks):
        return ""
    most = max(map(int, marks))
    if 2 * sum(bool(re.fullmatch(r"\d*[.,](?!50*$)\d+", text)) for text in own) > len(own) > 2:
        return "holds fractions, and the other goods have whole numbers"
    if whole and most > 1 and median(whole) > (max(most, len(others) + 1) if strict else 2 * most):
        return "holds far larger numbers than the other goods"
    if len(own) < len(column.cells) or median(map(len, rows)) < 2:
        return ""
    if all(map(is_ranking, rows)) and 2 * sum(not is_ranking(row) for row in filled_rows([column, *others])) > len(
        rows
    ):
        return "does not fit the ranking that the other columns give"
    totals = {sum(int(key(mark)) for mark in row) for row in rows}
    if len(totals) == 1 < len(column.keys) and min(totals) % 100 == 0 < most:
        return f"is no part of the {min(totals)} points that each agent gives to the other goods"
    return ""
