"""Whether the cells of a block are goods from best to worst, or marks for the goods in its header."""

from collections import Counter
from math import comb

from ceri_verify.formats.names import key
from ceri_verify.formats.tables.columns import Columns, filled_rows
from ceri_verify.formats.tables.mark_words import sounds_like_mark
from ceri_verify.formats.tables.preferences.reading import PreferenceReading
from ceri_verify.formats.tables.reading import some
from ceri_verify.formats.tables.vocabulary import CHOICE, FAVOURITE, GOOD, PERIODS, mentions, stem, words
from ceri_verify.model.errors import quote


def hold_goods(reading: PreferenceReading, block: Columns) -> bool:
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
