"""Outcomes from any readable file: JSON, or a table of results."""

import os
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from ceri_verify.formats.files import PathLike, decode, is_json, located, parse_json, read_bytes
from ceri_verify.formats.names import key
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables.doubts import rehearsed, settle
from ceri_verify.formats.tables.loading import is_workbook, read_table
from ceri_verify.formats.tables.results.reader import read_result_table
from ceri_verify.model.documents import read_bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import quote
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.outcome_document import read_outcome


def outcome_from_file(path: PathLike, economy: Economy, options: ReadOptions, tolerance: Fraction | None) -> Outcome:
    with located(path):
        data = read_bytes(path)
        if not is_workbook(data) and is_json(text := decode(data, options.encoding), Path(path).suffix.lower()[1:]):
            return read_outcome(parse_json(text), economy, tolerance)
        names = set(map(key, [*economy.goods, *(agent.name for agent in economy.agents)]))
        table = read_table(data, options.encoding, names=names)
        outcome, reading = rehearsed(partial(read_result_table, table, economy), options)
        for name, lottery in outcome.lotteries.items():
            read_bundle(max(lottery, key=len, default=()), quote(name), economy.capacities)
    settle({os.fspath(path): reading})
    if reading.notes:
        outcome = replace(outcome, details={"notes": reading.notes})
    return outcome if tolerance is None else replace(outcome, tolerance=tolerance)
