"""Instances of the fairpyx library: JSON in the argument names of its `Instance`, or such an object."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from ceri_verify.formats.surveys import Answer, Survey
from ceri_verify.model.documents import read_good, read_name, read_object
from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.limits import MAX_BUNDLE_SIZE, MAX_COUNT
from ceri_verify.model.numbers import read_integer, read_nonnegative

_OPTIONAL = (
    *("agent_capacities", "item_capacities", "agent_conflicts", "item_conflicts"),
    *("agent_entitlements", "agents", "items"),
)


def arguments_of(instance: Any) -> dict[str, Any]:
    """The arguments that would build a fairpyx `Instance` like this one."""
    agents, items = list(instance.agents), list(instance.items)
    return {
        "valuations": {agent: {item: instance.agent_item_value(agent, item) for item in items} for agent in agents},
        "agent_capacities": {agent: instance.agent_capacity(agent) for agent in agents},
        "agent_entitlements": {agent: instance.agent_entitlement(agent) for agent in agents},
        "item_capacities": {item: instance.item_capacity(item) for item in items},
        "agent_conflicts": {agent: list(instance.agent_conflicts(agent)) for agent in agents},
        "item_conflicts": {item: list(instance.item_conflicts(item)) for item in items},
    }


def read_fairpyx(document: Mapping[str, Any]) -> Survey:
    top = {k: v for k, v in read_object(document, "instance", ["valuations"], _OPTIONAL).items() if v is not None}
    rows = {
        name: _keyed(row, f"valuations[{quote(name)}]")
        for name, row in _keyed(document["valuations"], "valuations").items()
    }
    stocked = top.get("item_capacities")
    mentioned = [
        *(_keyed(stocked, "item_capacities") if _is_table(stocked) else ()),
        *(g for r in rows.values() for g in r),
    ]
    goods = dict.fromkeys(_names(top["items"], "items") if "items" in top else mentioned)
    agents = _names(top["agents"], "agents") if "agents" in top else list(rows)
    quotas = _spread(top, "agent_capacities", agents, rows)
    if (
        len(
            {
                read_nonnegative(v, "agent_entitlements")
                for v in _spread(top, "agent_entitlements", agents, rows).values()
            }
        )
        > 1
    ):
        raise InputError("agent_entitlements: unequal entitlements have no place in an economy; use budgets with ceri")
    barred = _spread(top, "agent_conflicts", agents, rows)
    answers = []
    for name in agents:
        where = f"valuations[{quote(name)}]"
        refused = _names(barred.get(name, []), f"agent_conflicts[{quote(name)}]")
        if name not in rows:
            raise InputError(f"agents: {unknown('agent', name, rows)}")
        values = {
            g: read_nonnegative(rows[name].get(g, Fraction(0)), f"{where}[{quote(g)}]")
            for g in goods
            if g not in refused
        }
        quota = (
            read_integer(quotas[name], f"agent_capacities[{quote(name)}]", 0, MAX_BUNDLE_SIZE)
            if name in quotas
            else None
        )
        for good in refused:
            read_good(good, f"agent_conflicts[{quote(name)}]", {*goods, *mentioned})
        answers.append(Answer(name, ratings=values, refused=refused, quota=quota))
    units = _spread(top, "item_capacities", goods, mentioned)
    capacities = {
        good: read_integer(units.get(good, 1), f"item_capacities[{quote(good)}]", 0, MAX_COUNT) for good in goods
    }
    note = "As in fairpyx, a good with no value is valued 0, a good in an agent's conflicts is unacceptable to her."
    return Survey(list(goods), answers, [note], capacities, _conflicts(top, goods, mentioned))


def _conflicts(top: Mapping[str, Any], goods: Iterable[str], mentioned: list[str]) -> frozenset[tuple[str, str]]:
    pairs, kept = set(), set(goods)
    for good, rivals in _spread(top, "item_conflicts", goods, mentioned).items():
        where = f"item_conflicts[{quote(good)}]"
        for rival in _names(rivals, where):
            if read_good(rival, where, {*kept, *mentioned}) != good and {good, rival} <= kept:
                pairs.add((min(good, rival), max(good, rival)))
    return frozenset(pairs)


def _is_table(value: object) -> bool:
    return isinstance(value, Mapping | list | tuple)


def _keyed(value: Any, where: str) -> dict[str, Any]:
    """A mapping by name. As in fairpyx, a list is keyed by position."""
    if not _is_table(value):
        raise InputError(f"{where}: expected an object or a list, got {quote(value)}")
    entries = list(value.items() if isinstance(value, Mapping) else enumerate(value))
    return dict(zip(_names([key for key, _ in entries], where), (each for _, each in entries), strict=True))


def _names(value: Any, where: str) -> list[str]:
    if not isinstance(value, list | tuple | set | frozenset):
        raise InputError(f"{where}: expected a list of names, got {quote(value)}")
    return [read_name(str(each) if isinstance(each, int) else each, where) for each in value]


def _spread(top: Mapping[str, Any], key: str, names: Iterable[str], others: Iterable[str]) -> dict[str, Any]:
    """An argument by name, where one number stands for everybody's."""
    if key not in top:
        return {}
    if not _is_table(top[key]):
        return dict.fromkeys(names, top[key])
    entries, known = _keyed(top[key], key), dict.fromkeys([*names, *others])
    for name in entries:
        if name not in known:
            raise InputError(f"{key}: {unknown('name', name, known)}")
    return entries
