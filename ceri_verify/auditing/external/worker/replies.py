"""Turning what a Python function returns into an outcome document."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Number
from typing import Any

from ceri_verify.model.documents import Document
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.numbers import write_number
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.outcome_document import OUTCOME_KEYS

_FORMS = (
    "a dict of bundles or of lotteries by agent, a matrix of agents by goods, a lottery over allocations or an outcome"
)
_CLEARLY_ABOVE_ONE = 1.001


def outcome_document(reply: Any, agents: Sequence[str], goods: Sequence[str]) -> Document:
    """Only the shape is changed: names and numbers are judged when the document is read.

    >>> outcome_document({"p1": "a", "p2": None}, ["p1", "p2"], ["a"])
    {'allocation': {'p1': ['a'], 'p2': []}}
    """
    if isinstance(reply, Outcome):
        return reply.to_dict()
    reply = _unwrapped(reply)
    if isinstance(reply, Mapping):
        if any(key in OUTCOME_KEYS and key not in agents for key in reply):
            return _from_document(reply, agents, goods)
        return _by_agent(reply, goods)
    if isinstance(reply, list | tuple):
        if reply and (lottery := _over_allocations(reply, agents, goods)) is not None:
            return {"implementation": lottery}
        if len(reply) == len(agents):
            return _by_agent(dict(zip(agents, reply, strict=True)), goods)
        raise InputError(f"expected one row for each of the {len(agents)} agents, got {len(reply)}: {quote(reply)}")
    raise InputError(f"expected {_FORMS}; got {quote(reply) if reply is None or _is_number(reply) else _kind(reply)}")


def plain_allocation(reply: dict[Any, Any], agents: frozenset[str]) -> dict[str, list[str]] | None:
    """A fast path for the usual draw, which gives each agent a name, a list of names or None."""
    if not reply.keys() <= agents:
        return None
    allocation = {}
    for agent, share in sorted(reply.items()):
        bundle = share if type(share) is list else [] if share is None else [share]
        for good in bundle:
            if type(good) is not str or not good:
                return None
        allocation[agent] = bundle
    return allocation


def plain_lotteries(reply: dict[Any, Any], agents: frozenset[str], goods: tuple[str, ...]) -> Document | None:
    """A fast path for fractions by agent and by good, where they can only be lotteries and some are not sure."""
    lotteries, is_random = {}, False
    for agent, row in reply.items():
        if agent not in agents or type(row) is not dict:
            return None
        entries, total = [], 0.0
        for good, chance in row.items():
            if type(chance) not in (Fraction, int) or type(good) is not str or good not in goods:
                return None
            above, below = chance.as_integer_ratio()
            if not 0 <= above <= below < 1 << 64:
                return None
            if above:
                entries.append({"bundle": [good], "probability": f"{above}/{below}" if below > 1 else 1})
                total, is_random = total + above / below, is_random or below > 1
        if total > 1.0001:
            return None
        lotteries[agent] = entries
    return lotteries if is_random else None


def _kind(value: object) -> str:
    return quote(value) if isinstance(value, str) else f"a {type(value).__name__}"


def _unwrapped(value: Any) -> Any:
    """Numpy arrays and scalars as lists and plain numbers."""
    return value.tolist() if hasattr(value, "tolist") else value


def _is_number(value: object) -> bool:
    return isinstance(value, Number | Decimal)


def _is_chance(value: object) -> bool:
    """A number, or text such as "1/2"."""
    return _is_number(_unwrapped(value)) or (isinstance(value, str) and value[:1].isdigit())


def _plain(value: Any) -> Any:
    """A value ready for JSON, in which exact numbers stay exact."""
    value = _unwrapped(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Fraction):
        return write_number(value)
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, Mapping):
        return {_name(key): _plain(each) for key, each in value.items()}
    if isinstance(value, Collection):
        return [_plain(each) for each in value]
    if hasattr(value, "numerator") and hasattr(value, "denominator"):
        return write_number(Fraction(int(value.numerator), int(value.denominator)))
    raise InputError(f"expected a name, a number, a list or a dict, got {_kind(value)}")


def _name(key: object) -> str:
    if not isinstance(key, str):
        raise InputError(f"agents and goods go by their names, such as 'p1' and 'a'; got {quote(key)}")
    return str(key)


def _from_document(reply: Mapping[Any, Any], agents: Sequence[str], goods: Sequence[str]) -> Document:
    """An outcome document, whose parts may have any of the shapes that a whole reply may have."""
    document = dict(reply)
    if isinstance(allocation := document.get("allocation"), Mapping):
        document["allocation"] = {agent: _bundle(bundle) for agent, bundle in allocation.items()}
    if isinstance(lotteries := _unwrapped(document.get("lotteries")), list) and len(lotteries) == len(agents):
        lotteries = dict(zip(agents, lotteries, strict=True))
    if isinstance(lotteries, Mapping):
        document["lotteries"] = {agent: _entries(_lottery(share, goods)) for agent, share in lotteries.items()}
        document |= _marked_as_marginals(lotteries, goods)
    if isinstance(parts := document.get("implementation"), list | tuple):
        document["implementation"] = _over_allocations(parts, agents, goods) or parts
    return dict(_plain(document))


def _over_allocations(reply: Sequence[Any], agents: Sequence[str], goods: Sequence[str]) -> list[Document] | None:
    """A lottery over allocations, if that is what this is."""
    lottery = []
    for entry in reply:
        if isinstance(entry, Mapping) and entry.keys() == {"probability", "allocation"}:
            entry = (entry["probability"], entry["allocation"])
        if not isinstance(entry, list | tuple) or len(entry) != 2:
            return None
        chance, allocation = entry if _is_chance(entry[0]) else reversed(entry)
        allocation = _unwrapped(allocation)
        if not _is_chance(chance) or not isinstance(allocation, Mapping | list):
            return None
        document = outcome_document(allocation, agents, goods)
        if "allocation" not in document:
            raise InputError(f"a lottery over allocations must hold sure allocations, got {quote(allocation)}")
        lottery.append({"probability": _plain(chance), "allocation": document["allocation"]})
    return lottery


def _by_agent(reply: Mapping[Any, Any], goods: Sequence[str]) -> Document:
    lotteries = {_name(agent): _lottery(share, goods) for agent, share in reply.items()}
    if all(len(each) == 1 and each[0][1] == 1 for each in lotteries.values()):
        return {"allocation": {agent: each[0][0] for agent, each in lotteries.items()}}
    document = {"lotteries": {agent: _entries(each) for agent, each in lotteries.items()}}
    return document | _marked_as_marginals(reply, goods)


def _marked_as_marginals(shares: Mapping[Any, Any], goods: Sequence[str]) -> Document:
    """A matrix gives chances of goods. So do dicts by the names of goods, where they cannot be lotteries."""
    rows = [_unwrapped(share) for share in shares.values()]
    if all(isinstance(row, list | tuple) and len(row) == len(goods) and _are_numbers(row) for row in rows):
        return {"marginals": True}
    if all(isinstance(row, Mapping) and set(row) <= set(goods) and _are_numbers(row.values()) for row in rows):
        return {"marginals": True} if any(sum(map(float, row.values())) > _CLEARLY_ABOVE_ONE for row in rows) else {}
    return {}


def _are_numbers(values: Iterable[Any]) -> bool:
    return all(_is_number(_unwrapped(each)) for each in values)


def _entries(lottery: list[tuple[list[str], Any]]) -> list[Document]:
    return [{"bundle": bundle, "probability": _plain(chance)} for bundle, chance in lottery]


def _bundle(value: Any) -> list[str]:
    value = _unwrapped(value)
    if value is None or isinstance(value, str):
        return [str(value)] if value else []
    if isinstance(value, Collection) and not isinstance(value, Mapping):
        return sorted(map(_name, value))
    raise InputError(f"expected a bundle (the name of a good, a list of them, or None), got {_kind(value)}")


def _lottery(share: Any, goods: Sequence[str]) -> list[tuple[list[str], Any]]:
    """What one agent gets, as pairs of a bundle and its chance."""
    share = _unwrapped(share)
    if isinstance(share, Mapping):
        return _by_bundle([(_bundle(bundle), _unwrapped(chance)) for bundle, chance in share.items()])
    if not isinstance(share, list | tuple) or all(isinstance(each, str) for each in share):
        return [(_bundle(share), 1)]
    if _are_numbers(share):
        if len(share) not in {len(goods), len(goods) + 1}:
            raise InputError(
                f"expected a chance for each of the {len(goods)} goods, or their names; got {quote(share)}"
            )
        columns: list[list[str]] = [*([good] for good in goods), []]
        return _by_bundle(list(zip(columns, map(_unwrapped, share), strict=False)))
    return [_pair(entry, goods) for entry in share]


def _by_bundle(chances: list[tuple[list[str], Any]]) -> list[tuple[list[str], Any]]:
    """Whole numbers by good are the units of one sure bundle; anything else is a lottery."""
    held = [(bundle, chance) for bundle, chance in chances if chance != 0]
    units = all(len(bundle) == 1 and _is_number(chance) and chance in range(1, 101) for bundle, chance in held)
    return [(sorted(bundle[0] for bundle, chance in held for _ in range(int(chance))), 1)] if units else held


def _pair(entry: Any, goods: Sequence[str]) -> tuple[list[str], Any]:
    if isinstance(entry, Mapping) and entry.keys() == {"bundle", "probability"}:
        return _bundle(entry["bundle"]), _unwrapped(entry["probability"])
    if not isinstance(entry, list | tuple) or len(entry) != 2:
        raise InputError(f"expected the name of a good, or a bundle with its probability, got {quote(entry)}")
    chance_first = _is_chance(entry[0]) and not (isinstance(entry[0], str) and entry[0] in goods)
    bundle, chance = reversed(entry) if chance_first else entry
    return _bundle(bundle), _unwrapped(chance)
