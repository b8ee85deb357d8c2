"""The outcome document, as it is read. `Outcome.to_dict` writes it."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ceri_verify.model.budgets import read_budgets
from ceri_verify.model.documents import (
    check_format,
    check_plain,
    leaves,
    read_bundle,
    read_good,
    read_list,
    read_mapping,
    read_object,
    read_text,
)
from ceri_verify.model.economy import TIE_BREAKING_RULE, Economy
from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.limits import MAX_COUNT
from ceri_verify.model.numbers import is_float, read_integer, read_nonnegative, read_number
from ceri_verify.model.outcome import (
    DEFAULT_TOLERANCE,
    NOTHING,
    Allocation,
    Draw,
    Implementation,
    Lottery,
    Outcome,
    lottery_of,
    marginals,
)

_CORE = ("lotteries", "implementation", "allocation")
_NUMERIC = ("lotteries", "implementation", "prices", "budgets", "draws")
OUTCOME_KEYS = (
    *_CORE,
    *("format", "prices", "budgets", "draws", "tolerance", "samples", "tie_breaking", "reserved"),
    *("mechanism", "details"),
)
MAX_SEED = 2**64


def read_outcome(document: object, economy: Economy, tolerance: Fraction | None = None) -> Outcome:
    """Read an outcome of the given economy.

    Its tolerance is the argument, else the document's own, else the default if it holds a float, else 0.
    """
    check_format(document, "outcome")
    top = read_object(document, "outcome", optional=OUTCOME_KEYS)
    if not any(key in top for key in _CORE):
        raise InputError("outcome: give one of 'lotteries', 'implementation' and 'allocation'")
    implementation = _read_implementation(top, economy)
    if "lotteries" in top:
        lotteries = _read_lotteries(top["lotteries"], economy)
    else:
        lotteries = marginals(economy, implementation or ())
    if tolerance is None and "tolerance" in top:
        tolerance = read_nonnegative(top["tolerance"], "tolerance")
    if tolerance is None:
        numbers = leaves([top.get(key) for key in _NUMERIC])
        tolerance = DEFAULT_TOLERANCE if any(map(is_float, numbers)) else Fraction(0)
    check_plain(top.get("details"), "details")
    draws = enumerate(read_list(top.get("draws", []), "draws"))
    return Outcome(
        lotteries,
        prices=read_prices(top["prices"], "prices", economy) if "prices" in top else None,
        budgets=read_budgets(top["budgets"], economy) if "budgets" in top else None,
        implementation=implementation,
        draws=tuple(_read_draw(entry, f"draws[{index}]", economy) for index, entry in draws),
        tolerance=tolerance,
        samples=read_integer(top["samples"], "samples", 1, MAX_COUNT) if "samples" in top else None,
        tie_breaking=_read_tie_breaking(top["tie_breaking"]) if "tie_breaking" in top else None,
        reserved=_read_reserved(top.get("reserved", {}), economy),
        mechanism=read_text(top["mechanism"], "mechanism") if "mechanism" in top else None,
        details=dict(read_mapping(top.get("details", {}), "details")),
    )


def _read_lotteries(value: object, economy: Economy) -> dict[str, Lottery]:
    lotteries, named = {}, set()
    mapping = read_mapping(value, "lotteries")
    for name, entries in mapping.items():
        named.add(economy.named(name, "lotteries").name)
        if (group := economy.group_of(name)) and group.name in mapping:
            raise InputError(f"lotteries: {quote(name)} has two lotteries, her own and that of {quote(group.name)}")
        lotteries[name] = read_lottery(entries, f"lotteries[{quote(name)}]", economy)
    return lotteries | {agent.name: NOTHING for agent in economy.agents if agent.name not in named}


def read_lottery(value: object, where: str, economy: Economy) -> Lottery:
    chances = []
    for index, each in enumerate(read_list(value, where)):
        place = f"{where}[{index}]"
        entry = read_object(each, place, ["bundle", "probability"])
        bundle = read_bundle(entry["bundle"], f"{place}.bundle", economy.capacities)
        chances.append((bundle, read_number(entry["probability"], f"{place}.probability")))
    for bundle, chance in chances if len(dict(chances)) < len(chances) else ():
        if chance < -DEFAULT_TOLERANCE and sum(other == bundle for other, _ in chances) > 1:
            raise InputError(f"{where}: the bundle {quote(list(bundle))} is repeated, once with a negative probability")
    return lottery_of(chances)


def _check_member(name: str, where: str, economy: Economy) -> None:
    agent = economy.named(name, where)
    if agent.count > 1 and agent.name == name:
        raise InputError(f"{where}: {quote(name)} stands for {agent.count} agents; name each, as {quote(name + '#1')}")


def read_allocation(value: object, where: str, economy: Economy) -> Allocation:
    allocation = {}
    for name, bundle in read_mapping(value, where).items():
        _check_member(name, where, economy)
        allocation[name] = read_bundle(bundle, f"{where}[{quote(name)}]", economy.capacities)
    return allocation


def _read_implementation(top: Mapping[str, Any], economy: Economy) -> Implementation | None:
    if "allocation" in top:
        if "implementation" in top or "lotteries" in top:
            raise InputError("outcome: a single 'allocation' stands alone; beside lotteries, list it under 'draws'")
        return ((Fraction(1), read_allocation(top["allocation"], "allocation", economy)),)
    return read_implementation(top["implementation"], "implementation", economy) if "implementation" in top else None


def read_implementation(value: object, where: str, economy: Economy) -> Implementation:
    implementation = []
    for index, each in enumerate(read_list(value, where)):
        entry = read_object(each, f"{where}[{index}]", ["probability", "allocation"])
        chance = read_number(entry["probability"], f"{where}[{index}].probability")
        implementation.append((chance, read_allocation(entry["allocation"], f"{where}[{index}].allocation", economy)))
    return tuple(implementation)


def _read_draw(value: object, where: str, economy: Economy) -> Draw:
    entry = read_object(value, where, ["allocation"], ["budgets"])
    allocation = read_allocation(entry["allocation"], f"{where}.allocation", economy)
    if "budgets" not in entry:
        return Draw(allocation)
    budgets = {}
    for name, amount in read_mapping(entry["budgets"], f"{where}.budgets").items():
        _check_member(name, f"{where}.budgets", economy)
        budgets[name] = read_number(amount, f"{where}.budgets[{quote(name)}]")
    return Draw(allocation, budgets)


def read_prices(value: object, where: str, economy: Economy) -> dict[str, Fraction]:
    """A price for every good: 0 where none is given."""
    return dict.fromkeys(economy.capacities, Fraction(0)) | {
        read_good(good, where, economy.capacities): read_number(price, f"{where}[{quote(good)}]")
        for good, price in read_mapping(value, where).items()
    }


def _read_reserved(value: object, economy: Economy) -> dict[str, int]:
    reserved = {}
    for good, units in read_mapping(value, "reserved").items():
        capacity = economy.capacities[read_good(good, "reserved", economy.capacities)]
        reserved[good] = read_integer(units, f"reserved[{quote(good)}]", 0, capacity)
    return reserved


def _read_tie_breaking(value: object) -> int:
    entry = read_object(value, "tie_breaking", ["rule", "seed"])
    if entry["rule"] != TIE_BREAKING_RULE:
        raise InputError(f"tie_breaking.rule: {unknown('rule', entry['rule'], [TIE_BREAKING_RULE])}")
    return read_integer(entry["seed"], "tie_breaking.seed", -MAX_SEED, MAX_SEED)
