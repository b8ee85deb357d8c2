"""Preferences that are marks: in a matrix of agents by goods, or in a row for each choice."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby

from ceri_verify.formats.names import clean, key, refuse_duplicates, usual_spellings
from ceri_verify.formats.surveys import Survey, SurveyAnswer
from ceri_verify.formats.tables.columns import Columns
from ceri_verify.formats.tables.numbers import read_counts
from ceri_verify.formats.tables.preferences.answers import Named, one_row_each, quotas_of
from ceri_verify.formats.tables.preferences.lists import ordered_or_ticked, survey_of_lists
from ceri_verify.formats.tables.preferences.marks import Scale, read_scale
from ceri_verify.formats.tables.preferences.reading import PreferenceReading
from ceri_verify.formats.tables.reading import some
from ceri_verify.formats.tables.table import Row
from ceri_verify.model.errors import quote
from ceri_verify.model.limits import MAX_COUNT
from ceri_verify.model.text import counted


def read_matrix(reading: PreferenceReading, named: Named, columns: Columns) -> Survey:
    goods = _goods(reading, columns)
    capacities: dict[str, int] = {}
    for row in reading.limit_rows:
        counts = read_counts(reading, reading.places([row], columns), MAX_COUNT)
        capacities |= {good: counts[row.cells[k]] for k, good in goods.items() if row.cells[k] in counts}
    rows = one_row_each(reading, named)
    scale = read_scale(reading, columns, [[row] for row in rows.values()], wide=True)
    marks = {name: {good: row.cells[k] for k, good in goods.items()} for name, row in rows.items()}
    return Survey(list(goods.values()), *_answers(marks, scale, quotas_of(reading, rows.items())), capacities)


def _goods(reading: PreferenceReading, columns: Columns) -> dict[int, str]:
    """The good of each column, by its index: the label of a grid, the whole header, or with no header its number."""
    table, known = reading.table, reading.known
    labels = [key(column.label) for column in columns]
    plain = not reading.is_form and known.isdisjoint(labels) and columns.with_numbers
    whole = plain or len(set(labels)) < len(labels) or any(key(each.header) in known for each in columns)
    goods = {
        column.index: clean(column.header if whole else column.name)
        or (table.name(table.rows[0], column.index, "good") if table.depth else str(place))
        for place, column in enumerate(columns, 1)
    }
    refuse_duplicates("header", ((table.top(k), good) for k, good in goods.items()))
    unconfirmed = [quote(good) for good in goods.values() if key(good) not in known]
    alike = len({each.question or each.pattern for each in columns}) == 1
    if unconfirmed and not (alike or reading.options.columns or reading.limit_rows or table.flipped):
        reading.notes.append(f"These columns are taken for goods (--ignore-column): {some(unconfirmed, 8)}.")
    return goods


def read_choices(reading: PreferenceReading, named: Named, columns: Columns) -> Survey:
    """The first column names a good. With no second one for its mark, her rows are her list."""
    table, which, good = reading.table, reading.options.resubmissions, columns[0]
    agents, goods = usual_spellings(name for name, _ in named), usual_spellings(filter(None, good.cells))
    rows: dict[str, dict[str, Row]] = {name: {} for name in agents.values()}
    for name, row in ((agents[key(name)], row) for name, row in named):
        if any(row.cells[column.index] for column in columns):
            chosen = goods[key(table.name(row, good.index, "good"))]
            first = rows[name].setdefault(chosen, row)
            if first is not row and not which:
                reading.doubt(
                    f"{table.place(row)}: duplicate choice of {quote(chosen)} by {quote(name)}, also at "
                    f"{table.place(first)}; say which counts with --resubmissions first or last",
                    resubmissions="last",
                )
            rows[name][chosen] = first if which == "first" else row
    quotas = quotas_of(reading, named)
    if len(columns) == 1:
        lists = {name: [[chosen] for chosen in each] for name, each in rows.items()}
        return survey_of_lists(reading, ordered_or_ticked(reading, lists, good), quotas)
    mark = columns[1].index
    scale = read_scale(reading, columns[1:], [list(each.values()) for each in rows.values()], wide=False)
    marks = {name: {chosen: row.cells[mark] for chosen, row in each.items()} for name, each in rows.items()}
    return Survey(list(goods.values()), *_answers(marks, scale, quotas), lists_all_goods=False)


def _answers(
    marks: Mapping[str, Mapping[str, str]], scale: Scale, quotas: Mapping[str, int]
) -> tuple[list[SurveyAnswer], list[str]]:
    answers, silent = [], []
    for name, texts in marks.items():
        row = {good: scale.numbers[text] for good, text in texts.items() if text in scale.numbers}
        refused = [good for good, text in texts.items() if text in scale.refused]
        answer = SurveyAnswer(name, ratings=row, refused=refused, quota=quotas.get(key(name)))
        if scale.kind != "ratings":
            ties = groupby(sorted(row, key=row.__getitem__), row.__getitem__)
            answer = replace(answer, classes=[list(tie) for _, tie in ties], ratings={})
        answers.append(answer)
        silent += [] if row else [name]
    notes = [f"{counted(len(silent), 'agent')} marked no good at all, such as {quote(silent[0])}."] if silent else []
    return answers, [scale.note, *notes]
