"""Reasons to doubt a reading: a column among the goods may be none, and one that is left out may hold preferences.

Each reason is the end of a sentence about the column, and the empty text is no reason.
"""

import re
from collections import Counter
from itertools import pairwise
from statistics import median

from ceri_verify.formats.names import key
from ceri_verify.formats.tables.cells import is_blank, parts
from ceri_verify.formats.tables.columns import Column, Columns, filled_rows, is_ranking
from ceri_verify.formats.tables.preferences.agents import is_about_agent
from ceri_verify.formats.tables.preferences.reading import PreferenceReading
from ceri_verify.formats.tables.vocabulary import ASSIGNED, CHOICE, GOOD, REMARK, STATUS

_STRANGER = "is not named like the other goods"
_LARGER = "holds far larger numbers than the other goods"


def why_no_good(reading: PreferenceReading, column: Column, block: Columns) -> str:
    """Why a column that is marked like the others of the block may be no good."""
    if column.index == 0 and column.is_serial and len(column.cells) > 2 and reading.with_role("agent"):
        return "counts the rows"
    if reading.is_form and column.asks and block.asking != block:
        return "is a question, and the other columns are goods"
    if reading.is_form and not column.mentions(GOOD):
        series = Counter(each.pattern for each in block.mentioning(GOOD))
        if max(series.values(), default=0) > 1:
            return _STRANGER
    # Facts about an agent stand before the goods or after them.
    if len(block) < 3 or column not in (*block[:3], *block[-2:]) or not column.is_numeric:
        return ""
    others = block - [column]
    patterns = {each.pattern for each in others}
    if column.pattern in patterns:
        return ""
    stranger = len(others) > 2 and len(patterns) == 1
    if stranger and column is block[0]:
        return "" if _is_needed(column, others, ties=reading.options.cells == "ranks") else _STRANGER
    return _misfit(column, others, strict=stranger or reading.options.cells == "ranks")


def _is_needed(column: Column, others: Columns, ties: bool) -> bool:
    """Whether every row is a ranking, or spends the same points, with this column and not without it."""
    if not all(mark.isdecimal() and len(mark) < 20 for mark in column.keys | others.keys):
        return False
    whole, rest = (
        [sorted(int(key(mark)) for mark in row) for row in filled_rows(each)] for each in ([column, *others], others)
    )
    ranked = [all(_are_ranks(row, ties) for row in rows) for rows in (whole, rest)]
    totals = set(map(sum, whole))
    # A few rows may have one total by chance, unless it is round or they hand out the same different numbers.
    handed_out = all(row == sorted(set(whole[0])) for row in whole)
    spent = len(totals) == 1 < len(set(map(sum, rest))) and (len(whole) > 3 or min(totals) % 100 == 0 or handed_out)
    return ranked == [True, False] or spent


def _are_ranks(rising: list[int], ties: bool) -> bool:
    """Whether they count from 1. After a tie they may go on as 1, 1, 2 or as 1, 1, 3."""
    steps = enumerate(pairwise([0, *rising]), 1)
    return all(rank == place or (ties and rank > 0 and rank - last <= 1) for place, (last, rank) in steps)


def _misfit(column: Column, others: Columns, strict: bool) -> str:
    """How its numbers differ from the marks in the other columns. With `strict`, a small difference counts."""
    rows, marks, own = filled_rows(others), others.keys, [key(cell) for cell in column.cells if not is_blank(cell)]
    whole = [int(text) for text in own if text.isdecimal() and len(text) < 20]
    if len(whole) == len(own) > 1 and median(map(len, own)) > max(map(len, marks), default=9) + 1:
        return _LARGER
    if len(rows) < 3 or not all(mark.isdecimal() and len(mark) < 20 for mark in marks):
        return ""
    most = max(map(int, marks))
    if 2 * sum(bool(re.fullmatch(r"\d*[.,](?!50*$)\d+", text)) for text in own) > len(own) > 2:
        return "holds fractions, and the other goods have whole numbers"
    if whole and most > 1 and median(whole) > (max(most, len(others) + 1) if strict else 2 * most):
        return _LARGER
    if not column.is_full or median(map(len, rows)) < 2:
        return ""
    spoilt = (not is_ranking(row) for row in filled_rows([column, *others]))
    if all(map(is_ranking, rows)) and 2 * sum(spoilt) > len(rows):
        return "does not fit the ranking that the other columns give"
    totals = {sum(int(key(mark)) for mark in row) for row in rows}
    if len(totals) == 1 < len(column.keys) and min(totals) % 100 == 0 < most:
        return f"is no part of the {min(totals)} points that each agent gives to the other goods"
    return ""


def why_perhaps_good(reading: PreferenceReading, column: Column, block: Columns, wordy: bool) -> str:
    """Why a column outside the block may be a good. `wordy` is set if its words seem to be marks."""
    if column.has_numbers and block.with_numbers:
        return "" if block.known or column.asks else "may be a good, or a fact about the agent"
    if is_about_agent(column):
        return ""
    if column.has_numbers:
        return "holds numbers, and the other marks are words"
    among = bool(block) and block[0].index < column.index < block[-1].index
    # Beside numbers, a word in every row is a fact about the agent.
    fact = (reading.is_form and column.asks) or (len(column.cells) > 1 and column.is_full and block.with_numbers)
    return "may be a good with words for marks" if (wordy or among or len(column.cells) == 1) and not fact else ""


def ask_about_left_over(reading: PreferenceReading, goods: set[str], choices: Columns) -> None:
    """A column that names goods may hold preferences, unless its header says what else it is."""
    for column in (reading.open - reading.open.mentioning(ASSIGNED | REMARK)).filled.unless(is_about_agent):
        named = {key(part) for text in column.texts for part in parts(text)} | column.keys
        # Beside marks for every good, a favourite adds nothing.
        favourite = not (choices or reading.is_form) and column.mentions(CHOICE) and column.keys <= goods
        by_chance = column.has_numbers and (column.is_serial or 4 * len(column.keys & goods) < 3 * len(column.keys))
        if 2 * len(named & goods) < len(column.keys) or favourite or by_chance:
            continue
        further = choices and column.index > choices[-1].index and column.mentions(STATUS)
        if further and "columns" not in reading.proposal:
            problem = "may be a further choice; name the choices with --column, or use --ignore-column"
            reading.ask(column, problem, columns=reading.names([*choices, column]), layout="lists")
        else:
            reading.ask_to_ignore(column, "names goods, and its header does not say as what")
