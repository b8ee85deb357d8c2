"""Pictures of a witness: the two cumulative curves behind envy or a misreport, and a trading cycle."""

import re
from collections.abc import Mapping
from functools import singledispatch
from typing import Any, NamedTuple

from markupsafe import Markup

from ceri_verify.evidence.records.base import Context, Record
from ceri_verify.evidence.records.efficiency import Improvement, Trade
from ceri_verify.evidence.records.fairness import Envy
from ceri_verify.evidence.records.incentives import Misreport
from ceri_verify.evidence.text import called
from ceri_verify.model.bundles import EMPTY, Bundle, show_bundle
from ceri_verify.model.errors import InputError
from ceri_verify.model.numbers import read_number, show_number
from ceri_verify.model.outcome import Lottery
from ceri_verify.model.preferences import Preferences
from ceri_verify.reports.svg import Series, curves, ring

_MOST_STEPS = 14
_MOST_MOVES = 8


class Picture(NamedTuple):
    drawing: Markup
    caption: str


@singledispatch
def picture_of(witness: Record, context: Context) -> Picture | None:
    """A picture of the witness, if one is registered for its class."""
    return None


@picture_of.register
def _of_envy(witness: Envy, context: Context) -> Picture:
    names = witness.agent, witness.other
    lotteries = {f"with the lottery of {name}": context.outcome.lottery(name) for name in names}
    return _cumulative(witness.agent, context.preferences(witness.agent), lotteries, witness.threshold)


@picture_of.register
def _of_misreport(witness: Misreport, context: Context) -> Picture:
    lotteries = {"if she tells the truth": witness.truthful_lottery, "if she lies": witness.misreport_lottery}
    return _cumulative(witness.agent, context.preferences(witness.agent), lotteries, witness.threshold)


@picture_of.register
def _of_trade(witness: Trade, context: Context) -> Picture | None:
    moves = [(f"{called(m.agent)}: {show_number(m.probability)}", m.gives, m.gets) for m in witness.moves]
    return _cycle(moves, "shifts that much of her probability from one bundle")


@picture_of.register
def _of_improvement(witness: Improvement, context: Context) -> Picture | None:
    moves = [(called(name), witness.allocation.get(name, EMPTY), gets) for name, gets in witness.changes.items()]
    return _cycle(moves, "moves from one bundle")


def _cumulative(name: str, preferences: Preferences, lotteries: Mapping[str, Lottery], threshold: Bundle) -> Picture:
    scores = {bundle: preferences.judge(bundle) for lottery in lotteries.values() for bundle in lottery}
    steps = {0: EMPTY, preferences.score(threshold): threshold}
    for bundle in (bundle for bundle, score in scores.items() if score > 0):
        steps.setdefault(scores[bundle], preferences.usable(bundle))
    order = sorted(steps, reverse=True)
    start = max(0, order.index(preferences.score(threshold)) - _MOST_STEPS + 2)
    order = order[start : start + _MOST_STEPS]
    series = [
        Series(label, [float(sum(p for b, p in lottery.items() if scores[b] >= floor)) for floor in order])
        for label, lottery in lotteries.items()
    ]
    labels = [show_bundle(steps[score]) for score in order]
    axis = "her choices, from best to worst"
    return Picture(
        curves(labels, series, axis, order.index(preferences.score(threshold))),
        f"The chance that {name} gets each choice or something as good. The solid line should never lie below the "
        f"dashed one, but it does at {show_bundle(threshold)}.",
    )


def _cycle(moves: list[tuple[str, Bundle, Bundle]], what: str) -> Picture | None:
    """Each move is a label, with the bundle that is given up and the one that is got."""
    if len(moves) > _MOST_MOVES:
        return None
    bundles = list(dict.fromkeys(bundle for _, gives, gets in moves for bundle in (gives, gets)))
    following = {gives: gets for _, gives, gets in moves}
    order: list[Bundle] = []
    for bundle in sorted(bundles, key=lambda each: each in following.values()):
        while bundle not in order:
            order.append(bundle)
            bundle = following.get(bundle, bundle)
    labels: dict[tuple[int, int], list[str]] = {}
    for label, gives, gets in moves:
        labels.setdefault((order.index(gives), order.index(gets)), []).append(label)
    arrows = [(start, end, ", ".join(names)) for (start, end), names in labels.items() if start != end]
    return Picture(
        ring(list(map(show_bundle, order)), arrows, "The trade, as arrows between bundles"),
        f"Each arrow is an agent who {what} to another that she likes better, or just as much. What one takes, "
        "another gives up or nobody was using, so the improvement costs nothing.",
    )


def chart_of(table: Mapping[str, Any]) -> Markup | None:
    """The curves that a table asks for. A cell counts as its first number."""
    chart, columns, rows = table.get("chart"), table["columns"], table["rows"]
    if not chart or len(rows) < 2:
        return None
    series = [Series(name, [_first_number(row[columns.index(name)]) for row in rows]) for name in chart["y"]]
    series = [each for each in series if any(value is not None for value in each.values)]
    return curves([row[columns.index(chart["x"])] for row in rows], series, chart["x"]) if series else None


def _first_number(cell: str) -> float | None:
    found = re.search(r"-?\d[\d,]*(?:/\d+|\.?\d*(?:e[+-]?\d{1,2})?)", cell, re.IGNORECASE)
    try:
        return max(0.0, float(read_number(found.group().replace(",", ""), "a cell"))) if found else None
    except (InputError, OverflowError):
        return None
