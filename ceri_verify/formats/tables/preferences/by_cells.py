"""The columns of preferences that only their cells reveal, and whether those cells are goods or marks."""

from collections import Counter, defaultdict
from math import comb

from ceri_verify.formats.names import key
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import is_blank, is_vague, parts, sounds_like_mark, stated_order
from ceri_verify.formats.tables.columns import Column, Columns, filled_rows
from ceri_verify.formats.tables.preferences.agents import is_about_agent, is_identity
from ceri_verify.formats.tables.preferences.objections import why_no_good, why_perhaps_good
from ceri_verify.formats.tables.preferences.reading import PreferenceReading
from ceri_verify.formats.tables.reading import UNUSED, headers_of, some
from ceri_verify.formats.tables.vocabulary import CHOICE, FAVOURITE, GOOD, PERIODS, RANK, REMARK, mentions, stem, words
from ceri_verify.model.errors import quote


def layout_by_cells(reading: PreferenceReading) -> tuple[str, Columns]:
    """The layout and its columns, where no header numbers the choices."""
    layout, stated = reading.options.layout, reading.stated
    if layout and stated:
        return layout, stated
    columns = stated or reading.open.where(lambda each: each.is_known or not _is_aside(reading, each))
    packed = columns.where(lambda each: not each.question and _is_packed(reading, each))
    if stated:
        return "lists" if packed == columns or _hold_goods(reading, columns) else "matrix", columns
    if layout == "lists":
        return "lists", packed if len(packed) == 1 else columns.where(lambda c: c.asks or not is_about_agent(c))
    if not layout and packed and (best := _one_packed(reading, packed, columns - packed)):
        _ask_about_rivals(reading, best, columns)
        return "lists", best
    if block := _block(reading, columns if layout else columns - packed):
        _ask_about_rivals(reading, block, columns)
        return "lists" if not layout and _hold_goods(reading, block) else "matrix", block
    # What remains is a single question that asks for one good.
    asked = columns.with_text.where(lambda each: each.asks or each.says(GOOD, CHOICE | {"preferred", "wanted"}))
    return "lists", asked.mentioning(GOOD | CHOICE) if len(asked) == 1 and not layout else Columns()


def _is_aside(reading: PreferenceReading, column: Column) -> bool:
    """Whether it plainly holds no preferences."""
    off_subject = vocabulary.is_off_subject(column.question or column.header)
    if column.question or (off_subject and (column.asks or _is_packed(reading, column))):
        return off_subject
    unanswered = not column.texts and ((reading.is_form and column.asks) or column.says(REMARK))
    row_numbers = not column.header and reading.table.depth > 0 and column.is_serial
    return unanswered or row_numbers or column.says(vocabulary.TOTAL) or is_identity(column)


def _is_packed(reading: PreferenceReading, column: Column) -> bool:
    """Whether its cells each list several goods, which recur from one agent to the next."""
    numbers = column.is_numeric and not any(parts(text)[2:] or ", " in text for text in column.texts)
    if numbers or column.mentions(REMARK) or column.is_known:
        return False
    lists = [parts(cell) for cell in column.cells if not is_blank(cell)]
    uses = Counter(key(part) for each in lists for part in each)
    recurring = 2 * sum(count > 1 or name in reading.known for name, count in uses.items()) >= len(uses)
    varied = len(column.keys) > 1 or any(text.endswith(";") for text in column.texts)
    return any(each[1:] for each in lists) and varied and (recurring or column.mentions(CHOICE | RANK))


def _one_packed(reading: PreferenceReading, packed: Columns, others: Columns) -> Columns:
    """The column that lists goods in each cell, unless the marks in other columns are likelier preferences."""
    if others.known:
        return Columns()
    named = packed.where(lambda each: reading.known & set(map(key, parts(each.texts[0]))))
    ranked = named or packed.mentioning(RANK | CHOICE | GOOD | {"order"})
    unexplained = others.where(lambda each: each.question or not (each.asks or is_about_agent(each)))
    marked = unexplained.where(lambda each: each.has_numbers or any(map(sounds_like_mark, each.texts)))
    if len(marked) > 1 and not ranked:
        for column in packed if reading.is_form else ():
            reading.ask_to_ignore(column, "may hold the preferences, and so may the columns of marks")
            column.role = UNUSED
        return Columns()
    best, *rivals = [*(ranked or packed), *(marked if len(marked) > 1 and not named else [])]
    if rivals:
        problem = f"may hold the preferences, and so may {headers_of(rivals)}; name the columns that do with --column"
        reading.ask(best, problem, columns=reading.propose([best]))
    return Columns([best])


def _ask_about_rivals(reading: PreferenceReading, block: Columns, columns: Columns) -> None:
    """A form asks many things. If another question speaks of goods and this one does not, either may be meant."""
    subject = GOOD | CHOICE | RANK | {"preferred"}
    if reading.is_form and not (reading.stated or block.known or block.mentioning(subject)):
        for column in ((columns & reading.open) - block).filled.mentioning(subject).unless(is_about_agent):
            reading.ask_to_ignore(column, f"may hold the preferences, and so may {quote(block[0].header)}")


def _block(reading: PreferenceReading, columns: Columns) -> Columns:
    """The columns that are marked alike: the rows of a grid, or else those with numbers or with the same words."""
    if grids := _grids(reading, columns):
        return _one_grid(reading, grids, columns)
    known = columns.known
    possible = columns.where(lambda each: each.is_known or not is_about_agent(each))
    numeric, wordy = possible.with_numbers, _marked_in_words(reading, possible.with_text)
    block = max(numeric, wordy, key=lambda each: (len(each.known), len(each)))
    if block and not known and all(each.header.endswith("?") for each in block):
        problem = "may each be about one good; if so, name them with --column"
        reading.doubt(f"the questions {headers_of(block)} {problem}", columns=reading.propose(block))
        return block
    if reading.is_form and block.asking != block:
        block -= block.asking - numeric
    block = columns & [*block, *known, *(columns - columns.filled)]
    for column in columns - known:
        if column not in block:
            why = why_perhaps_good(reading, column, block, column in wordy)
        elif why := why_no_good(reading, column, block):
            block -= [column]
        if why:
            reading.ask_to_ignore(column, why)
    return block


def _marked_in_words(reading: PreferenceReading, columns: Columns) -> Columns:
    """Words are marks if other columns or the options have them too, if they sound so, or if they repeat the header."""
    uses = Counter(word for column in columns for word in column.keys)
    uses.update(list(stated_order(reading.options.marks)))
    # `--unacceptable any` leaves an answer out of a list, and is no sign of marks.
    uses.update(word for word in reading.unacceptable if not is_vague(word))
    return columns.where(
        lambda each: (
            any(uses[word] > 1 for word in each.keys)
            or each.keys == {key(each.header)}
            or all(map(sounds_like_mark, each.texts))
        )
    )


def _grids(reading: PreferenceReading, columns: Columns) -> list[Columns]:
    """The questions that have several columns. Outside a form, brackets above numbers may be part of a good's name."""
    grids: dict[str, Columns] = defaultdict(Columns)
    for column in columns:
        if column.question and (reading.is_form or key(column.label) in reading.known or not column.has_numbers):
            grids[column.question].append(column)
    return [grid for grid in grids.values() if len(grid) > 1 and grid.filled]


def _one_grid(reading: PreferenceReading, grids: list[Columns], columns: Columns) -> Columns:
    block = max(grids, key=lambda grid: (len(grid.known), mentions(grid[0].question, CHOICE | RANK)))
    if rivals := [grid for grid in grids if grid is not block and (grid.known or not block.known)]:
        questions = some(quote(grid[0].question) for grid in [block, *rivals])
        problem = "each may hold the preferences; name the columns that do with --column"
        reading.doubt(f"the questions {questions} {problem}", columns=reading.propose(block))
        return block
    bracketed = block[0].header.endswith("]") or block[0].question.endswith(" - ")
    for column in columns - (each for grid in grids for each in grid):
        apart = is_about_agent(column) or (bracketed and column.asks)
        if column.is_known or (column.mostly_in(block.keys) and not apart):
            reading.ask_to_ignore(column, f"has marks like those of the question {quote(block[0].question)}")
    return block


def _hold_goods(reading: PreferenceReading, block: Columns) -> bool:
    """Whether the cells are goods, although no header calls them choices. Unless that is plain, it is asked about."""
    if block.known or reading.options.marks or reading.options.cells:
        return False
    # Few people name a good twice, and many give two goods the same mark.
    rows, cells = filled_rows(block), block.keys
    if 5 * sum(len(set(row)) < len(row) for row in rows) > len(rows):
        return False
    headed = reading.table.depth > 0
    series = not headed or _is_series(block)
    if block.with_numbers:
        if not _may_be_codes(reading, block, series):
            return False
    elif 2 * sum(map(sounds_like_mark, cells)) >= len(cells) or all(each.keys <= {key(each.name)} for each in block):
        return False
    elif headed and series and not mentions(block[0].name, PERIODS):
        return True
    if not (series and cells <= reading.known):
        reading.doubt(
            f"the cells, such as {some(map(quote, block[0].texts[:3]))}, may be goods from best to worst, or marks for "
            "the goods in the header; say which with --layout lists or --layout matrix",
            layout="lists",
            columns=[] if reading.stated else reading.names(block),
        )
    return True


def _is_series(block: Columns) -> bool:
    """Whether the headers count from the start, as `Wahl 1, Wahl 2`, `Option A, Option B` and `Top choice, ...` do."""
    first = block[0].name
    numbers = [word for word in words(first) if word not in stem(first)]
    if len({stem(each.name) for each in block}) == 1 and numbers[:1] in (["1"], ["first"], ["one"]):
        return True
    chosen = all(each.mentions(CHOICE | {"option"}) and not each.question for each in block)
    return chosen and (words(first)[-1] == "a" or mentions(first, FAVOURITE))


def _may_be_codes(reading: PreferenceReading, block: Columns, series: bool) -> bool:
    """Numbers are marks, unless the headers, the capacities or the way that they recur say otherwise."""
    if not all(cell.isdecimal() and len(cell) < 20 and int(cell) for cell in block.keys):
        return False
    rows = [[int(key(cell)) for cell in row] for row in filled_rows(block)]
    uses = Counter(number for row in rows for number in row)
    if max(uses) <= len(block) or (len(set(map(sum, rows))) == 1 and min(uses) <= 100):
        return False
    chosen = all(each.mentions(CHOICE) and not each.question for each in block)
    # Ratings above 100 are round, or else they seldom recur.
    odd = min(uses) > 100 and any(number % 10 for number in uses) and 4 * len(uses) <= 3 * uses.total()
    if chosen or odd or block.keys <= reading.known or not reading.table.depth:
        return True
    names_goods = block[0].mentions(GOOD) or len("".join(stem(block[0].header))) < 3
    if series and _missing_repeats(rows) >= (4 if names_goods else 1):
        return True
    if series:
        reading.notes.append("If the numbers are the codes of goods, best first, say --layout lists.")
    return False


def _missing_repeats(rows: list[list[int]]) -> float:
    """How often an agent would give two goods one mark by chance, less three times how often that happens."""
    alike = sum(comb(count, 2) for row in rows for count in Counter(row).values())
    pairs = sum(comb(len(row), 2) for row in rows)
    uses = Counter(number for row in rows for number in row)
    chance = (sum(comb(count, 2) for count in uses.values()) - alike) / max(comb(uses.total(), 2) - pairs, 1)
    return chance * pairs - 3 * alike
