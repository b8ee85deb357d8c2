"""An outcome at a glance, in figures whose size does not grow with the number of agents."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ceri_verify.evidence.statistics import Statistics, rounded
from ceri_verify.model.bundles import show_bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Holding, Outcome, expected_use, holdings
from ceri_verify.model.text import counted

_MOST_ROWS = 24
_MOST_COLUMNS = 12
_MOST_GOODS = 50


class MatrixCell(NamedTuple):
    text: str
    shade: int


@dataclass(frozen=True)
class Matrix:
    caption: str
    corner: str
    columns: Sequence[str]
    rows: Sequence[tuple[str, Sequence[MatrixCell]]]


class Bar(NamedTuple):
    """`share` and `limit` are percentages of the widest bar."""

    label: str
    text: str
    share: float
    limit: float = 0
    price: str = ""
    price_share: float = 0


@dataclass(frozen=True)
class Overview:
    matrix: Matrix | None
    choices_caption: str
    choices: Sequence[Bar]
    goods_caption: str
    goods: Sequence[Bar]


def overview_of(economy: Economy, outcome: Outcome, figures: Statistics) -> Overview | None:
    """None where there is nothing to show, or the lotteries are too far from valid to be drawn."""
    held = holdings(economy, outcome)
    if not held or not economy.capacities or any(abs(p) > 2 for each in held for p in each.lottery.values()):
        return None
    return Overview(
        _matrix(held, outcome.is_assignment),
        choices_caption(economy, figures),
        _choices(figures),
        *_goods(economy, outcome),
    )


def _cell(chance: Fraction | float) -> MatrixCell:
    shade = min(5, max(1, int(5 * chance + 0.999))) if chance > 0 else 0
    if isinstance(chance, Fraction) and chance.denominator < 100:
        return MatrixCell(show_number(chance) if chance else "", shade)
    return MatrixCell("" if not chance else "<1%" if 0 < chance < 0.005 else f"{float(chance):.0%}", shade)


def _matrix(held: Sequence[Holding], is_assignment: bool) -> Matrix | None:
    bundles = sorted({bundle for each in held for bundle in each.lottery}, key=lambda bundle: (not bundle, bundle))
    if len(held) <= _MOST_ROWS and len(bundles) <= _MOST_COLUMNS:
        rows = [(_name(each), [_cell(each.lottery.get(bundle, Fraction(0))) for bundle in bundles]) for each in held]
        return Matrix(
            "A 1 marks what each agent gets."
            if is_assignment
            else "Each agent's chance of each bundle. A row adds up to 1.",
            "agent ↓ bundle →",
            list(map(show_bundle, bundles)),
            rows,
        )
    if is_assignment:
        return None
    chances = [_by_good(each) for each in held]
    groups: dict[str, list[int]] = defaultdict(list)
    for index, row in enumerate(chances):
        groups[max(row, key=row.__getitem__, default="")].append(index)
    sizes = {good: sum(held[index].members for index in group) for good, group in groups.items()}
    goods = sorted(filter(None, groups), key=lambda good: -sizes[good])[:_MOST_COLUMNS]
    rows = []
    for main in goods:
        cells = [
            _cell(sum(held[k].members * chances[k].get(good, 0) for k in groups[main]) / sizes[main]) for good in goods
        ]
        rows.append((f"{counted(sizes[main], 'agent')} likeliest to get {main}", cells))
    caption = (
        "There are too many lotteries to list, so agents are grouped by the good that they are most likely to get. "
        "Each row is a group, and each cell its members' average chance of a good."
    )
    if len(goods) < len(groups) - ("" in groups):
        caption += f" These are the {len(goods)} largest of {len(groups) - ('' in groups)} groups."
    return Matrix(caption, "group ↓ good →", goods, rows)


def _name(holding: Holding) -> str:
    return holding.name if holding.members == 1 else f"{holding.name} (each of {holding.members:,})"


def _by_good(holding: Holding) -> Mapping[str, float]:
    chances: dict[str, float] = defaultdict(float)
    for bundle, chance in holding.lottery.items():
        for good in dict.fromkeys(bundle):
            chances[good] += float(chance)
    return chances


def choices_caption(economy: Economy, figures: Statistics) -> str:
    number = "number" if figures.basis == "assignment" else "average number"
    if figures.by_value:
        return f"The {number} of agents, by the share of the value of their best bundle."
    ties = "" if economy.is_strict else " Equally good bundles share a place."
    return f"The {number} of agents, by the place of what they get in their own order.{ties}"


def _choices(figures: Statistics) -> list[Bar]:
    widest = max(figures.choices.values()) or 1
    return [Bar(label, figures.share(n), 100 * max(n, 0) / widest) for label, n in figures.choices.items()]


def _goods(economy: Economy, outcome: Outcome) -> tuple[str, list[Bar]]:
    use, capacities, prices = expected_use(economy, outcome), economy.capacities, outcome.prices or {}
    goods = list(economy.goods)
    if prices or len(goods) > _MOST_GOODS:
        goods.sort(key=lambda good: (-prices.get(good, 0), -use[good] / max(capacities[good], 1)))
    goods = goods[:_MOST_GOODS]
    widest = max(max(use[good], Fraction(capacities[good])) for good in goods) or 1
    dearest = max([Fraction(0), *prices.values()]) or Fraction(1)
    bars = [
        Bar(
            good,
            f"{rounded(use[good], 2)} of {capacities[good]:,}",
            float(100 * max(use[good], Fraction(0)) / widest),
            float(100 * Fraction(capacities[good]) / widest),
            _price(prices[good]) if prices else "",
            float(100 * max(prices.get(good, Fraction(0)), Fraction(0)) / dearest),
        )
        for good in goods
    ]
    caption = (
        f"The bar is the {'' if outcome.is_assignment else 'average '}number handed out, and the frame is the capacity."
    )
    if prices:
        caption += " Prices are in tokens, not money: they only measure how sought-after a good is."
    if prices and outcome.budgets and (budget := outcome.budgets.default) and not outcome.budgets.agents:
        caption += f" Each budget lies between {_price(budget.low)} and {_price(budget.high)} tokens."
    if len(goods) < len(capacities):
        caption += f" These are the {len(goods)} scarcest of {len(capacities):,} goods."
    return caption, bars


def _price(price: Fraction) -> str:
    return f"{float(price):.4g}" if 1e-9 < abs(price) < 1e9 else show_number(price)
