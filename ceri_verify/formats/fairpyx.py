"""Instances of the fairpyx library: JSON in the argument names of its `Instance`, or such an object."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, KeysView, Mapping, Sequence
from itertools import combinations
from math import comb, inf
from numbers import Integral
from typing import Any

from ceri_verify.formats.fairpyx_quotas import DEFAULT_TARGET_WEIGHT, Category, quota_by_categories, quota_by_weight
from ceri_verify.formats.surveys import Survey, SurveyAnswer
from ceri_verify.model.documents import read_good, read_name, read_object
from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.limits import MAX_BUNDLE_SIZE, MAX_CATEGORY_PAIRS, MAX_COUNT
from ceri_verify.model.numbers import read_integer, read_nonnegative, write_number
from ceri_verify.model.text import counted

_OPTIONAL = (
    *("agents", "agent_capacities", "agent_conflicts", "agent_entitlements", "agent_target_weights"),
    *("items", "item_capacities", "item_conflicts", "item_weights", "item_categories", "category_capacities"),
)


def arguments_of(instance: Any) -> dict[str, Any]:
    """The arguments that would build a fairpyx `Instance` like this one."""
    agents, items = _listed(instance.agents, "agents"), _listed(instance.items, "items")

    def table(key: str, function: Callable[[Any], Any], names: list[Any]) -> dict[str, Any]:
        try:
            entries = {name: function(name) for name in names}
        except (LookupError, TypeError) as error:
            raise InputError(f"{key}: the instance lacks an entry ({type(error).__name__}: {error})") from None
        return _keyed(entries, key)

    def row(agent: Any) -> dict[str, Any]:
        # Values for goods that the instance does not list are kept, so that they get the same note as in JSON.
        given: Any = getattr(instance, "_valuations", None)
        stated = _keyed(given[agent], "valuations") if _is_table(given) else {}
        return stated | table("valuations", lambda item: instance.agent_item_value(agent, item), items)

    functions = {
        "valuations": (row, agents),
        "agent_capacities": (instance.agent_capacity, agents),
        "agent_conflicts": (instance.agent_conflicts, agents),
        "agent_entitlements": (instance.agent_entitlement, agents),
        "agent_target_weights": (getattr(instance, "agent_target_weight", None), agents),
        "item_capacities": (instance.item_capacity, items),
        "item_conflicts": (instance.item_conflicts, items),
        "item_weights": (getattr(instance, "item_weight", None), items),
    }
    shared = getattr(instance, "categories_capacities", None)
    if any(own != shared for own in (getattr(instance, "agents_category_capacities", None) or {}).values()):
        raise InputError("category_capacities: an economy cannot state capacities that differ between agents")
    return {key: table(key, function, names) for key, (function, names) in functions.items() if function} | {
        "agents": agents,
        "items": items,
        "item_categories": getattr(instance, "item_categories", None),
        "category_capacities": shared,
    }


def read_fairpyx(document: Mapping[str, Any], default_quota: int | None) -> Survey:
    top = {k: v for k, v in read_object(document, "instance", ["valuations"], _OPTIONAL).items() if v is not None}
    rows = {
        name: _keyed(row, f"valuations[{quote(name)}]")
        for name, row in _keyed(document["valuations"], "valuations").items()
    }
    agents = _names(top.get("agents", []), "agents") or list(rows)
    for name in (name for name in agents if name not in rows):
        raise InputError(f"agents: {unknown('agent', name, rows)}")
    goods, known = _goods(top, rows)
    entitlements = _spread(top, "agent_entitlements", rows)
    if len({read_nonnegative(entitlements.get(name, 1), "agent_entitlements") for name in agents}) > 1:
        raise InputError("agent_entitlements: unequal entitlements have no place in an economy; use budgets with ceri")
    units = _spread(top, "item_capacities", known)
    capacities = {g: read_integer(units.get(g, 1), f"item_capacities[{quote(g)}]", 0, MAX_COUNT) for g in goods}
    weighed = _spread(top, "item_weights", known)
    weights = {good: read_nonnegative(weighed.get(good, 1), f"item_weights[{quote(good)}]") for good in goods}
    heaviest = max(weights.values(), default=0)
    categories = _categories(top, goods, known)
    closed = [good for category in categories if category.capacity == 0 for good in category.goods]
    quotas, targets, barred = (_spread(top, f"agent_{k}", rows) for k in ("capacities", "target_weights", "conflicts"))
    answers, lowered = [], 0
    for name in agents:
        her = f"[{quote(name)}]"
        refused = {*_goods_named(barred.get(name, []), f"agent_conflicts{her}", known), *closed}
        values = {
            good: read_nonnegative(rows[name].get(good, 0), f"valuations{her}[{quote(good)}]")
            for good in goods
            if good not in refused
        }
        quota = read_integer(quotas[name], f"agent_capacities{her}", 0, MAX_BUNDLE_SIZE) if name in quotas else None
        if quota is None and (name in targets or categories):
            quota = default_quota or len(goods)
        most = (default_quota or 1) if quota is None else quota
        allowed = quota_by_categories(name, values, categories, most)
        target = targets.get(name, DEFAULT_TARGET_WEIGHT)
        if target != inf and (target := read_nonnegative(target, f"agent_target_weights{her}")) <= allowed * heaviest:
            allowed = quota_by_weight(name, [weights[good] for good in values], target, allowed)
        lowered += allowed < most
        answers.append(
            SurveyAnswer(name, ratings=values, refused=sorted(refused), quota=allowed if allowed < most else quota)
        )
    notes = ["As in fairpyx, a good with no value is valued 0, a good in an agent's conflicts is unacceptable to her."]
    if left_out := [good for good in dict.fromkeys(g for name in agents for g in rows[name]) if good not in capacities]:
        notes.append(
            "As in fairpyx, the goods are those of 'items', else of 'item_capacities', else of the first agent. "
            f"This leaves out {counted(len(left_out), 'valued good')}, such as {quote(left_out[0])}."
        )
    if lowered:
        notes.append(f"Target weights or category capacities lower the quota of {counted(lowered, 'agent')}.")
    if any(category.capacity < 2 for category in categories):
        notes.append("The goods of a category with capacity 1 conflict, and those with capacity 0 are unacceptable.")
    return Survey(goods, answers, notes, capacities, _conflicts(top, capacities, known, categories))


def _goods(top: Mapping[str, Any], rows: Mapping[str, Mapping[str, Any]]) -> tuple[list[str], dict[str, None]]:
    """The goods, from the first argument that names any, in the order in which fairpyx looks; and all known names."""
    stocked, weighed = (
        _keyed(top[key], key) if _is_table(top.get(key)) else {} for key in ("item_capacities", "item_weights")
    )
    valued: Mapping[str, Any] = next(iter(rows.values()), {})
    goods = _names(top.get("items", []), "items") or [*(stocked or valued or weighed)]
    return list(dict.fromkeys(goods)), dict.fromkeys([*goods, *stocked, *(g for row in rows.values() for g in row)])


def _categories(top: Mapping[str, Any], goods: Sequence[str], known: Collection[str]) -> list[Category]:
    """Categories without capacities are mere labels."""
    if "category_capacities" not in top:
        return []
    limits, labels = _keyed(top["category_capacities"], "category_capacities"), _spread(top, "item_categories", known)
    members: dict[str, list[str]] = {}
    for good in goods:
        if good not in labels:
            raise InputError(f"item_categories: there are category_capacities, but {quote(good)} has no category")
        (label,) = _names([labels[good]], f"item_categories[{quote(good)}]")
        if label not in limits:
            raise InputError(f"category_capacities: the category {quote(label)} has no capacity")
        members.setdefault(label, []).append(good)
    return [
        Category(label, own, read_integer(limits[label], f"category_capacities[{quote(label)}]", 0, MAX_COUNT))
        for label, own in members.items()
    ]


def _conflicts(
    top: Mapping[str, Any], goods: Collection[str], known: Collection[str], categories: Iterable[Category]
) -> frozenset[tuple[str, str]]:
    exclusive = [sorted(each.goods) for each in categories if each.capacity == 1]
    if sum(comb(len(each), 2) for each in exclusive) > MAX_CATEGORY_PAIRS:
        raise InputError(f"category_capacities: those of 1 may make at most {MAX_CATEGORY_PAIRS:,} pairs conflict")
    pairs = {pair for each in exclusive for pair in combinations(each, 2)}
    for good, rivals in _spread(top, "item_conflicts", known).items():
        for rival in _goods_named(rivals, f"item_conflicts[{quote(good)}]", known):
            if rival != good and good in goods and rival in goods:
                pairs.add((min(good, rival), max(good, rival)))
    return frozenset(pairs)


def _is_table(value: object) -> bool:
    """A mapping, a list or a numpy array."""
    return isinstance(value, Mapping | list | tuple) or getattr(value, "ndim", 0) > 0


def _keyed(value: Any, where: str) -> dict[str, Any]:
    """A mapping by name. As in fairpyx, a list is keyed by position."""
    if not _is_table(value):
        raise InputError(f"{where}: expected an object or a list, got {quote(value)}")
    entries = dict(value.items() if hasattr(value, "items") else enumerate(value))
    names = _names(list(entries), where)
    if len(set(names)) < len(names):
        raise InputError(f"{where}: the name {quote(Counter(names).most_common(1)[0][0])} is a number and a string")
    return dict(zip(names, entries.values(), strict=True))


def _listed(value: Any, where: str) -> list[Any]:
    if isinstance(value, set | frozenset):
        return sorted(value, key=quote)
    if isinstance(value, range | KeysView) or _is_table(value):
        return list(value)
    raise InputError(f"{where}: expected a list of names, got {quote(value)}")


def _names(value: Any, where: str) -> list[str]:
    names = (write_number(int(each)) if isinstance(each, Integral) else each for each in _listed(value, where))
    return [str(read_name(name, where)) for name in names]


def _goods_named(value: Any, where: str, known: Collection[str]) -> list[str]:
    return [read_good(good, where, known) for good in _names(value, where)]


def _spread(top: Mapping[str, Any], key: str, known: Collection[str]) -> dict[str, Any]:
    """An argument by name, where one number stands for everybody's."""
    if key not in top:
        return {}
    if callable(top[key]):
        raise InputError(f"{key}: a function is read only as part of a fairpyx.Instance; pass the instance itself")
    if not _is_table(top[key]):
        return dict.fromkeys(known, top[key])
    entries = _keyed(top[key], key)
    for name in entries:
        if name not in known:
            raise InputError(f"{key}: {unknown('name', name, known)}")
    return entries
