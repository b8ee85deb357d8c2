"""The option `priority`: an order of the agents."""

from collections.abc import Iterable

from ceri_verify.model.documents import read_texts
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import InputError, quote, unknown


def members_by_name(members: Iterable[Agent]) -> dict[str, list[Agent]]:
    """Each member under her own name, and the members of a count under its name, also once it is spelled out."""
    groups: dict[str, list[Agent]] = {}
    own = {member.name: [member] for member in members}
    for name, (member,) in own.items():
        group, mark, number = name.rpartition("#")
        if mark and number.isdigit():
            groups.setdefault(group, []).append(member)
    return groups | own


def in_priority(economy: Economy, priority: object) -> list[Agent]:
    """The members in the given order. Those whom it does not name follow in the economy's order."""
    members = economy.members()
    if priority is None:
        return members
    named = members_by_name(members)
    order: dict[str, Agent] = {}
    for name in read_texts(priority, "priority"):
        if name not in named:
            raise InputError(f"priority: {unknown('agent', name, named)}")
        for member in named[name]:
            if member.name in order:
                raise InputError(f"priority: {quote(member.name)} is named twice")
            order[member.name] = member
    return [*order.values(), *(member for member in members if member.name not in order)]
