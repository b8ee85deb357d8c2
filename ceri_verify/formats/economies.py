"""Economies from any readable source."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ceri_verify.formats import preflib
from ceri_verify.formats.fairpyx import arguments_of, read_fairpyx
from ceri_verify.formats.files import PathLike, decode, is_json, located, parse_json, read_bytes
from ceri_verify.formats.names import NameIndex
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.surveys import Survey, economy_of
from ceri_verify.formats.tables.capacities import Capacity, CapacitySource
from ceri_verify.formats.tables.doubts import rehearsed, settle
from ceri_verify.formats.tables.loading import is_workbook, read_table
from ceri_verify.formats.tables.preferences.reader import read_preference_table
from ceri_verify.formats.tables.reading import Reading, some
from ceri_verify.formats.tables.table import Table
from ceri_verify.model.economy import Economy
from ceri_verify.model.economy_document import checked, read_economy
from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.steps import Step
from ceri_verify.model.text import counted

_NO_CAPACITIES = "the file gives no capacities; use --capacity N or --capacities FILE"


def economy_from(source: Any, options: ReadOptions) -> Economy:
    """Read a path, a document, a fairpyx instance or an economy."""
    if isinstance(source, str | os.PathLike):
        return economy_from_file(source, options)
    if hasattr(source, "agent_item_value"):
        source = arguments_of(source)
    if not isinstance(source, Economy | Mapping):
        raise InputError(f"expected an economy, its document or a path, got {quote(source)}")
    content = source if isinstance(source, Economy) else _from_document(source, options)
    return _complete(content, options, "economy", CapacitySource(options.capacities, options))


def economy_from_file(path: PathLike, options: ReadOptions) -> Economy:
    with located(path), Step(f"Reading {path}"):
        data = read_bytes(path)
        content = _content(data, Path(path).suffix.lower().lstrip("."), options)
        if is_workbook(data) and options.capacities is None and options.capacity is None:
            from ceri_verify.formats.tables.workbooks import has_capacities_sheet

            options = replace(options, capacities=path if has_capacities_sheet(data) else None)
    limits = CapacitySource(options.capacities, options)
    if not isinstance(content, Table):
        return _complete(content, options, os.fspath(path), limits)
    with located(path), Step(f"Reading {path}"):
        survey, reading = rehearsed(partial(read_preference_table, content, known=limits.names), options)
    if reading.problems and options.capacity is None and options.capacities is None and not survey.capacities:
        reading.doubt(f"{_NO_CAPACITIES}. The command below gives each good one unit", capacity=1)
    return _complete(survey, options, os.fspath(path), limits, reading)


def _content(data: bytes, suffix: str, options: ReadOptions) -> Economy | Survey | Table:
    if not is_workbook(data):
        text = decode(data, options.encoding)
        if is_json(text, suffix):
            return _from_document(parse_json(text), options)
        if suffix in preflib.KINDS or preflib.looks_like_preflib(text):
            return preflib.read_preflib(text, options, categorical=suffix == "cat")
    return read_table(data, options.encoding, options.sheet)


def _from_document(document: object, options: ReadOptions) -> Economy | Survey:
    if isinstance(document, Mapping) and "valuations" in document:
        return read_fairpyx(document, options.quota)
    return read_economy(document)


def _complete(
    content: Economy | Survey, options: ReadOptions, source: str, limits: CapacitySource, reading: Reading | None = None
) -> Economy:
    stated = isinstance(content, Economy)
    if stated and options.quota is not None:
        raise InputError(f"{source}: --quota does not apply, since the file states each agent's bundles")
    if isinstance(content, Economy) and options.capacity is None and options.capacities is None:
        return content
    entries = limits.entries(content.goods)
    label = f"{source} (capacities)" if limits.label == source else limits.label
    readings = {name: each for name, each in ((source, reading), (label, limits.reading)) if each}
    settle(readings)
    capacities, notes = _capacities(content, entries, options, source, limits.label)
    notes += limits.reading.table.notes if limits.reading else []
    with located(source):
        if isinstance(content, Economy):
            economy = checked(replace(content, capacities=capacities, notes=(*content.notes, *notes)))
        else:
            economy = economy_of(replace(content, notes=[*content.notes, *notes]), capacities, options)
    unchecked = [*economy.unchecked, *(constraint for each in readings.values() for constraint in each.unchecked)]
    lines = (line for name, each in readings.items() for line in (f"The reading of {name}:", *each.lines()))
    return replace(economy, unchecked=tuple(dict.fromkeys(unchecked)), reading=tuple(lines))


def _capacities(
    content: Economy | Survey, entries: Sequence[Capacity], options: ReadOptions, source: str, table: str
) -> tuple[dict[str, int], list[str]]:
    """A table of capacities comes first, then `--capacity`, then the file's own."""
    goods, own = content.goods, content.capacities
    may_add = isinstance(content, Survey) and not content.lists_all_goods
    index, notes = NameIndex("good", goods), []
    listed = {index.find(entry.good) or entry.good: entry for entry in entries}
    unmatched = [entry for good, entry in listed.items() if index.find(good) is None]
    missing = [good for good in goods if good not in listed]
    if unmatched and missing and not (may_add and options.capacity is None):
        raise InputError(f"{table}: {unmatched[0].place}: {unknown('good', unmatched[0].good, goods)}")
    if missing and options.capacity is None and not own:
        if options.capacities is None:
            raise InputError(f"{source}: {_NO_CAPACITIES}")
        how = (
            "an answer that is no good with --unacceptable"
            if may_add
            else "a column that is no good with --ignore-column"
        )
        hint = f"; leave out {how}" if isinstance(content, Survey) else ""
        raise InputError(f"{table}: no capacity is given for {some(map(quote, missing))}{hint}")
    if missing and options.capacity is not None:
        which = "Every other good" if listed else "Every good"
        notes.append(f"{which} has a capacity of {options.capacity:,} (--capacity).")
    if unmatched:
        notes.append(
            f"The capacities name {counted(len(unmatched), 'good')} that nobody marks, such as {unmatched[0].good}."
        )
    fallback = own if options.capacity is None else dict.fromkeys(goods, options.capacity)
    return {good: fallback.get(good, 0) for good in goods} | {good: each.units for good, each in listed.items()}, notes
