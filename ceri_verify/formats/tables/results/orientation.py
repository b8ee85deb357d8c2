"""Whether a table of results has a header, and whether its agents stand in the rows or in the columns."""

from dataclasses import replace
from itertools import pairwise

from ceri_verify.formats.names import NameIndex
from ceri_verify.formats.tables.cells import is_numeric
from ceri_verify.formats.tables.results.reading import names_in
from ceri_verify.formats.tables.results.writing import OWN_HEADERS
from ceri_verify.formats.tables.table import Table
from ceri_verify.formats.tables.vocabulary import AGENT, DRAW, GOOD, NAME_PART, mentions, says


def oriented(table: Table, members: NameIndex, goods: NameIndex) -> Table:
    """The table with its header, if it has one, and with no agents in that header."""
    table = _with_whole_names(table, members)
    corner, *rest = table.header
    top, below = list(filter(None, table.header)), [row.cells[0] for row in table.body]
    if table.header in OWN_HEADERS:
        return table
    if members.find(corner):
        return replace(table, depth=0)
    if corner and all(map(goods.find, top)) and any(map(members.find, below)):
        # Each good heads the list of its agents.
        return replace(table.transposed(), depth=0)
    by_good = says(corner, GOOD) or not any(map(goods.find, rest))
    if by_good and not goods.find(corner) and all(map(members.find, rest)) and all(map(goods.find, below)):
        return table.transposed()
    names = [name for cell in top for name in names_in(cell, members) if members.find(name)]
    worded = any(not is_numeric(name) and not goods.find(name) for name in names)
    listing = goods.find(corner) and all(members.find(name) for cell in rest for name in names_in(cell, members))
    return replace(table, depth=0) if (worded and not says(corner, AGENT | DRAW)) or listing else table


def _with_whole_names(table: Table, members: NameIndex) -> Table:
    """Where a first and a last name stand side by side, the whole name takes the place of the first."""
    for k in (k for k, pair in enumerate(pairwise(table.header)) if all(mentions(each, NAME_PART) for each in pair)):
        for form in ("{0} {1}", "{1} {0}", "{0}, {1}", "{1}, {0}"):
            names = [form.format(*row.cells[k : k + 2]).strip(", ") for row in table.body]
            if 2 * sum(" " in name and bool(members.find(name)) for name in names) > len(names):
                body = (row.with_cell(k, name) for row, name in zip(table.body, names, strict=True))
                return replace(table, rows=[table.rows[0], *body])
    return table
