"""How far a violation reaches."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Literal

from ceri_verify.evidence.records.codec import Shape
from ceri_verify.evidence.records.fields import Amount, Count, Good, Name
from ceri_verify.model.economy import Economy
from ceri_verify.model.numbers import show_number
from ceri_verify.model.text import counted, first_few

Harm = Literal["envy", "lasting-envy", "unequal", "could-gain", "off-list", "invalid", "not-demanded"]

# What is said of one agent, and of several.
_HARMS: Mapping[Harm, tuple[str, str]] = {
    "envy": ("envies somebody", "envy somebody"),
    "lasting-envy": ("can envy somebody by more than one good", "can envy somebody by more than one good"),
    "unequal": ("does worse than somebody with her preferences", "do worse than somebody with their preferences"),
    "could-gain": ("could be helped at nobody's cost", "could each be helped at nobody's cost"),
    "off-list": ("gets something that is not on her list", "get something that is not on their lists"),
    "invalid": ("has probabilities that are not valid", "have probabilities that are not valid"),
    "not-demanded": ("does not get her best affordable bundle", "do not get their best affordable bundles"),
}
# Each agent who is off her list needs a correction of her own, so many more of them are shown.
_SHOWN, _SHOWN_OFF_LIST = 8, 500


class Extent(Shape):
    """`agents` suffer the `harm`, counts included, and `names` lists them.

    `overfull` has the units by which each good exceeds its capacity. `mispriced` lists the goods whose price is
    negative, or positive although some is left over. If `at_least` is set, there may be more of each.
    """

    harm: Harm | None = None
    agents: Count | None = None
    names: tuple[Name, ...] = ()
    overfull: Mapping[Good, Amount] | None = None
    mispriced: tuple[Good, ...] = ()
    at_least: bool = False

    def tell(self, economy: Economy) -> Iterator[str]:
        """A sentence on the agents and one on the goods, where there are any."""
        bound, goods = "at least " * self.at_least, counted(len(economy.capacities), "good")
        if self.harm and self.agents:
            names = [name + _times(economy, name) for name in self.names]
            listed = first_few(names, _SHOWN_OFF_LIST if self.harm == "off-list" else _SHOWN)
            harm = _HARMS[self.harm][self.agents > 1]
            yield f"{bound}{self.agents:,} of {counted(economy.size, 'agent')} {harm}: {listed}."
        if self.overfull:
            total = sum(self.overfull.values(), Fraction(0))
            units = f"{show_number(total)} unit{'s' * (total != 1)} in all"
            listed = first_few([f"{good} by {show_number(excess)}" for good, excess in self.overfull.items()], _SHOWN)
            verb = "is" if len(self.overfull) == 1 else "are"
            yield f"{bound}{len(self.overfull):,} of {goods} {verb} overfull, by {units}: {listed}."
        if self.mispriced:
            verb = "has" if len(self.mispriced) == 1 else "have"
            listed = first_few([*self.mispriced], _SHOWN)
            yield f"{bound}{len(self.mispriced):,} of {goods} {verb} a wrong price: {listed}."


def _times(economy: Economy, name: str) -> str:
    agent = economy.find(name)
    return f" (x {agent.count:,})" if agent and agent.name == name and agent.count > 1 else ""
