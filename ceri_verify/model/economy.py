"""Economies: goods with capacities, and agents with preferences over bundles."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ceri_verify.model.bundles import show_bundle
from ceri_verify.model.documents import format_tag
from ceri_verify.model.errors import InputError, unknown
from ceri_verify.model.limits import MAX_MEMBERS
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.text import Block, Heading, Printable, counted
from ceri_verify.model.values import Conflicts, Values

TIE_BREAKING_RULE = "fewer-units-then-seeded-goods"
SHOWN_AGENTS = 12
_SHOWN_WIDTH = 400


@dataclass(frozen=True)
class Agent:
    """`count` identical agents under one name. Where there are several, the members are `name#1`, `name#2`, ..."""

    name: str
    preferences: Preferences
    count: int = 1

    def members(self) -> Iterator[str]:
        if self.count == 1:
            yield self.name
        else:
            yield from (f"{self.name}#{number}" for number in range(1, self.count + 1))


@dataclass(frozen=True)
class Economy(Printable):
    """Capacities by good, and agents. `ceri_verify.load_economy` builds one from a file or a dict.

    `notes` says how a file was read, such as what an unranked good means; reports repeat them.

    Attributes:
        capacities: The number of units of each good, by its name.
        agents: Each has a `name`, `preferences`, and a `count` of identical members.
        unchecked: Constraints that its files state and that are not modelled. Verdicts name them as not checked.
        reading: Lines that show the role of each column of the tables that it was read from. They are not saved.
    """

    capacities: Mapping[str, int]
    agents: tuple[Agent, ...]
    type_space: tuple[Ranking, ...] | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)
    unchecked: tuple[str, ...] = field(default=(), compare=False)
    reading: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def goods(self) -> tuple[str, ...]:
        """The names of the goods."""
        return tuple(self.capacities)

    @cached_property
    def size(self) -> int:
        """The number of agents, counts included."""
        return sum(agent.count for agent in self.agents)

    @cached_property
    def delta(self) -> int:
        """The paper's Δ: the size of the largest acceptable bundle, and at least 1."""
        return max([1, *(agent.preferences.max_size for agent in self.agents)])

    @property
    def is_strict(self) -> bool:
        return all(agent.preferences.is_strict for agent in self.agents)

    @property
    def conflicts(self) -> Conflicts:
        """The pairs of goods that an agent with values cannot hold together. All such agents share them."""
        valued = (agent.preferences for agent in self.agents if isinstance(agent.preferences, Values))
        return next((values.conflicts for values in valued), frozenset())

    @cached_property
    def _by_name(self) -> Mapping[str, Agent]:
        return {agent.name: agent for agent in self.agents}

    def find(self, name: str) -> Agent | None:
        """The agent with this name, or the one that has it as a member."""
        return self._by_name.get(name) or self.group_of(name)

    def named(self, name: str, where: str) -> Agent:
        """Like `find`, for a name that stands at some place in a document and must be known."""
        if agent := self.find(name):
            return agent
        raise InputError(f"{where}: {unknown('agent', name, self._by_name)}")

    def group_of(self, member: str) -> Agent | None:
        """The agent with a count that has `member` among its members."""
        group, mark, number = member.rpartition("#")
        agent = self._by_name.get(group) if mark else None
        if agent and agent.count > 1 and number.isascii() and number.isdigit() and len(number) < 20:
            return agent if number[0] != "0" and int(number) <= agent.count else None
        return None

    def members(self) -> list[Agent]:
        """Every agent on her own, in order, under the name that she has in an allocation."""
        if self.size > MAX_MEMBERS:
            raise InputError(
                f"this needs the agents one by one, and {self.size:,} are more than the limit of {MAX_MEMBERS:,}"
            )
        return [Agent(name, agent.preferences) for agent in self.agents for name in agent.members()]

    def explicit(self) -> "Economy":
        """The same economy with no counts."""
        return self if self.size == len(self.agents) else replace(self, agents=tuple(self.members()))

    def split_for(self, names: Iterable[str]) -> list[Agent]:
        """The agents, with each count replaced by its members if one of them is named."""
        split = {group.name for name in names if (group := self.group_of(name))}
        parts = (replace(self, agents=(each,)).members() if each.name in split else [each] for each in self.agents)
        return [agent for part in parts for agent in part]

    def singled_out(self, member: str) -> "Economy":
        """The same agents in the same order, with one member of a count standing under her own name."""
        group = self.group_of(member)
        if group is None:
            return self
        number = int(member.rpartition("#")[2])
        parts = [
            Agent(self._fresh(f"{group.name} (before #{number})"), group.preferences, number - 1),
            Agent(member, group.preferences),
            Agent(self._fresh(f"{group.name} (after #{number})"), group.preferences, group.count - number),
        ]
        agents = (part for agent in self.agents for part in (parts if agent is group else [agent]) if part.count)
        return replace(self, agents=tuple(agents))

    def _fresh(self, name: str) -> str:
        while any(agent.name.startswith(name) for agent in self.agents):
            name += "'"
        return name

    def with_report(self, member: str, preferences: Preferences) -> "Economy":
        """The economy in which one member reports other preferences."""
        economy = self.singled_out(member)
        agents = (Agent(member, preferences, a.count) if a.name == member else a for a in economy.agents)
        return replace(economy, agents=tuple(agents))

    def tie_broken(self, seed: int) -> "Economy":
        """Strict preferences by one rule for all: among ties, fewer units first, then a seeded order of the goods.

        That order is by the SHA-256 digest of `"<seed>:<good>"`, so it ignores the agents and the order of the file.
        """
        order = sorted(self.capacities, key=lambda g: hashlib.sha256(f"{seed}:{g}".encode(errors="replace")).digest())
        priority = {good: position for position, good in enumerate(order)}
        agents = tuple(replace(agent, preferences=agent.preferences.tie_broken(priority)) for agent in self.agents)
        type_space = self.type_space and tuple(dict.fromkeys(each.tie_broken(priority) for each in self.type_space))
        return replace(self, agents=agents, type_space=type_space)

    def to_dict(self) -> dict[str, Any]:
        """The economy document."""
        agents = [
            {"name": agent.name} | ({"count": agent.count} if agent.count > 1 else {}) | agent.preferences.to_dict()
            for agent in self.agents
        ]
        document: dict[str, Any] = {"format": format_tag("economy"), "goods": dict(self.capacities), "agents": agents}
        if conflicts := self.conflicts:
            document["conflicts"] = [list(pair) for pair in sorted(conflicts)]
        if self.type_space is not None:
            document["type_space"] = [ranking.to_dict()["ranking"] for ranking in self.type_space]
        if self.notes:
            document["notes"] = list(self.notes)
        if self.unchecked:
            document["unchecked"] = list(self.unchecked)
        return document

    def listing(self) -> list[str]:
        """A line for the capacities, for each agent and for the conflicts; none if that is too much to read."""
        if len(self.agents) > SHOWN_AGENTS:
            return []
        lines = ["  capacities: " + ", ".join(f"{good} = {units}" for good, units in self.capacities.items())]
        for agent in self.agents:
            lines.append(f"  {agent.name}{f' (x {agent.count:,})' if agent.count > 1 else ''}: {agent.preferences}")
        if self.conflicts:
            lines.append("  conflicts: " + ", ".join(map(show_bundle, sorted(self.conflicts))))
        return lines if max(map(len, lines)) <= _SHOWN_WIDTH else []

    def blocks(self) -> Iterator[Block]:
        yield Heading(f"Economy ({economy_size(self)}):")
        yield from self.listing() or ["  It is too large to print; to_dict() gives all of it."]


def economy_size(economy: Economy) -> str:
    return f"{counted(economy.size, 'agent')}, {counted(len(economy.capacities), 'good')}"
