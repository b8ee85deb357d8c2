"""Preferences from a table: a matrix of agents by goods, one row a choice, or one list of goods a row."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import groupby

from ceri_verify.formats.names import clean, key, refuse_duplicates, usual_spellings
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.surveys import Survey, SurveyAnswer
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import parts, read_numbers
from ceri_verify.formats.tables.preferences.agents import find_agent, named_rows, one_row_each
from ceri_verify.formats.tables.preferences.forms import TIME, mark_records, split_headers, start_reading
from ceri_verify.formats.tables.preferences.lists import ListReader
from ceri_verify.formats.tables.preferences.marks import Scale, read_scale
from ceri_verify.formats.tables.preferences.matrix_columns import RoleFinder
from ceri_verify.formats.tables.reading import UNUSED, Column, Reading, pool, some
from ceri_verify.formats.tables.table import Row, Table
from ceri_verify.formats.tables.vocabulary import mentions, says
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.limits import MAX_BUNDLE_SIZE, MAX_COUNT
from ceri_verify.model.numbers import read_integer
from ceri_verify.model.text import counted

Named = list[tuple[str, Row]]


def read_preference_table(table: Table, options: ReadOptions, known: set[str]) -> tuple[Survey, Reading]:
    """The survey counts only if the reading has no problems. `known` holds the keys of the capacities' goods."""
    if options.layout == "transposed":
        table, options = table.transposed(), replace(options, layout=None)
    reading = start_reading(table, options)
    if not reading.table.body:
        raise InputError(f"{table.place(table.rows[0])}: the table has a header, and no answers below it")
    if _has_goods_in_rows(reading, options, known):
        survey, reading = read_preference_table(table, replace(options, layout="transposed"), known)
        problem = (
            "the agents seem to be in the columns; say --layout transposed, or name their column with --agent-column"
        )
        reading.doubt(problem, layout="transposed")
        return survey, reading
    return _PreferenceReader(reading, options, known).survey(), reading


def _has_goods_in_rows(reading: Reading, options: ReadOptions, known: set[str]) -> bool:
    first, *rest = reading.columns
    if options.layout or options.agent_column or reading.table.flipped or not first.is_distinct:
        return False
    if known & {key(each.header) for each in rest}:
        return False
    named = says(first.header, vocabulary.GOOD, frozenset({"title"})) or (first.is_text and first.keys <= known)
    named |= all(map(vocabulary.place_of_choice, first.cells)) or (
        says(first.header, vocabulary.RANK) and first.is_serial
    )
    headers = vocabulary.AGENT | vocabulary.IDENTITY | vocabulary.RANK | vocabulary.RATING
    return named and not any(says(each.header, headers) or mentions(each.header, vocabulary.CHOICE) for each in rest)


class _PreferenceReader:
    def __init__(self, reading: Reading, options: ReadOptions, known: set[str]) -> None:
        self.reading, self.table, self.options, self.known = reading, reading.table, options, known
        reading.give(UNUSED, reading.named(options.ignore_columns, "--ignore-column"))
        self.form = mark_records(reading)
        self.quota = next((column for column in reading.open if key(column.header) == "quota"), None)
        reading.give("quota", [self.quota] if self.quota else [])
        split_headers(reading.open, self.form)
        self.lists = ListReader(reading, options, known, self.form)

    def survey(self) -> Survey:
        reading, table, options = self.reading, self.table, self.options
        for row in (row for row in table.body if row.cells == table.header):
            raise InputError(f"{table.place(row)}: the header is repeated here; remove it")
        layout, agent, columns = self._roles()
        named = named_rows(reading, agent)
        if layout == "choices":
            survey = self._choices(named, *columns)
        elif layout == "lists":
            rows = one_row_each(reading, named, options)
            survey = self.lists.survey(rows, columns, self._quotas(rows.items()))
        else:
            survey = self._matrix(named, columns)
        for column in (column for column in reading.columns if column.role in ("", UNUSED) and column.texts):
            if mentions(column.header, vocabulary.PRIORITY) and len(column.keys) > 1:
                reading.unchecked.append("priorities")
        if not self.form:
            reading.give(UNUSED, (column for column in reading.columns if column.role == TIME))
        reading.finish()
        return replace(survey, notes=[*survey.notes, *reading.notes])

    def _roles(self) -> tuple[str, list[Column], list[Column]]:
        reading, options = self.reading, self.options
        finder = RoleFinder(reading, options, self.known, self.form)
        numbered = list(options.agent_column) == ["none"] and "none" not in map(key, self.table.header)
        agent = [] if numbered else reading.named(options.agent_column, "--agent-column")
        if len(reading.open) < 2 and not (numbered or self.form):
            raise InputError(f"{self.table.place(self.table.rows[0])}: the table has no column for any good")
        if options.layout != "lists":
            unnamed = {each.index for each in reading.open if not each.header} - {each.index for each in finder.stated}
            for problem in self.table.strays() if len(self.table.header) - 1 in unnamed else ():
                raise InputError(problem)
        layout, columns = "choices", finder.long_columns()
        if not columns:
            layout, columns = "lists", finder.choice_columns()
        if not options.agent_column:
            free = [column for column in reading.open if column not in (*columns, *finder.stated)]
            agent = find_agent(reading, free, self.form, bool(columns or options.layout == "lists"), self.known)
        reading.give("agent", agent)
        if not columns:
            layout, columns = finder.other_columns()
        repeats = bool(agent) and not (self.form or options.layout or agent[0].is_distinct)
        if layout == "lists" and len(columns) == 1 and repeats and says(columns[0].header, vocabulary.GOOD):
            layout = "lists" if any(parts(text)[1:] for text in columns[0].texts) else "choices"
        if not columns:
            headers = some(quote(column.header) for column in reading.open)
            raise InputError(f"found no preferences in the columns {headers}; name them with --column and --layout")
        for place, column in enumerate(columns, 1):
            roles = {"lists": f"choice {place}" if columns[1:] else "choices", "matrix": "marks for a good"}
            column.role = roles.get(layout) or ("good" if place == 1 else "mark")
        if layout != "choices":
            goods = pool(columns) if layout == "lists" else {key(each.label or each.header) for each in columns}
            finder.check_left_over(goods | self.known, columns if layout == "lists" else [])
        return layout, agent, columns

    def _quotas(self, named: Iterable[tuple[str, Row]]) -> dict[str, int]:
        quotas: dict[str, int] = {}
        if self.quota is None:
            return quotas
        k = self.quota.index
        numbers = read_numbers(self.table, self.table.body, [k], self.options.decimal, whole=True)
        for name, row in ((name, row) for name, row in named if row.cells[k] in numbers):
            quota = read_integer(numbers[row.cells[k]], self.table.place(row, k), 0, MAX_BUNDLE_SIZE)
            if quotas.setdefault(key(name), quota) != quota:
                self.reading.doubt(f"{self.table.place(row, k)}: {quote(name)} has another quota in an earlier row")
        return quotas

    def _matrix(self, named: Named, columns: list[Column]) -> Survey:
        reading, table = self.reading, self.table
        labels = [key(column.label) for column in columns]
        plain = not self.form and self.known.isdisjoint(labels) and any(column.has_numbers for column in columns)
        whole = plain or len(set(labels)) < len(labels) or any(key(each.header) in self.known for each in columns)
        goods = {
            column.index: clean(column.label if column.label and not whole else column.header)
            or (table.name(table.rows[0], column.index, "good") if table.depth else str(place))
            for place, column in enumerate(columns, 1)
        }
        refuse_duplicates("header", ((table.place(table.rows[0], k), good) for k, good in goods.items()))
        unconfirmed = [quote(good) for good in goods.values() if key(good) not in self.known]
        alike = len({each.question or each.pattern for each in columns}) == 1
        if unconfirmed and not (alike or self.options.columns or reading.limit_rows or table.flipped):
            reading.notes.append(f"These columns are taken for goods (--ignore-column): {some(unconfirmed, 8)}.")
        capacities: dict[str, int] = {}
        for row in reading.limit_rows:
            numbers = read_numbers(table, [row], goods, self.options.decimal, whole=True)
            for k in (k for k in goods if row.cells[k] in numbers):
                capacities[goods[k]] = read_integer(numbers[row.cells[k]], table.place(row, k), 0, MAX_COUNT)
        rows = one_row_each(reading, named, self.options)
        scale = read_scale(reading, columns, [[row] for row in rows.values()], self.options, wide=True)
        marks = {name: {good: row.cells[k] for k, good in goods.items()} for name, row in rows.items()}
        return Survey(list(goods.values()), *_answers(marks, scale, self._quotas(rows.items())), capacities)

    def _choices(self, named: Named, good: Column, mark: Column | None = None) -> Survey:
        reading, table = self.reading, self.table
        agents, goods = usual_spellings(name for name, _ in named), usual_spellings(filter(None, good.cells))
        rows: dict[str, dict[str, Row]] = {name: {} for name in agents.values()}
        for name, row in ((agents[key(name)], row) for name, row in named):
            if row.cells[good.index] or (mark and row.cells[mark.index]):
                chosen = goods[key(table.name(row, good.index, "good"))]
                first = rows[name].setdefault(chosen, row)
                if first is not row and not self.options.resubmissions:
                    reading.doubt(
                        f"{table.place(row)}: duplicate choice of {quote(chosen)} by {quote(name)}, also at "
                        f"{table.place(first)}; say which counts with --resubmissions first or last",
                        resubmissions="last",
                    )
                rows[name][chosen] = first if self.options.resubmissions == "first" else row
        quotas = self._quotas(named)
        if mark is None:
            lists = {name: [[chosen] for chosen in each] for name, each in rows.items()}
            return self.lists.survey_of(self.lists.ordered_or_ticked(lists, good), quotas)
        scale = read_scale(reading, [mark], [list(each.values()) for each in rows.values()], self.options, wide=False)
        marks = {name: {chosen: row.cells[mark.index] for chosen, row in each.items()} for name, each in rows.items()}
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
