"""Evidence on envy."""

from collections.abc import Iterator

from ceri_verify.evidence.records.base import Certificate, Context, Witness
from ceri_verify.evidence.records.fields import Allocation, Bundle, Name, Number
from ceri_verify.evidence.text import called
from ceri_verify.model.bundles import show_bundle
from ceri_verify.model.numbers import show_number
from ceri_verify.model.text import counted

NO_LASTING_ENVY = "any envy goes when one good is taken from the envied bundle."


class Envy(Witness):
    """By the preferences of `agent`, the lottery of `other` is likelier to give `threshold` or something as good.

    Confirm that she prefers `threshold` to nothing, that the two chances are as stated, and that `other_chance` is the
    larger. For equal treatment, confirm also that the two order all bundles alike.
    """

    kind = "envy"
    agent: Name
    other: Name
    threshold: Bundle
    own_chance: Number
    other_chance: Number

    def story(self, context: Context) -> Iterator[str]:
        target = f"chance of {show_bundle(self.threshold)} or something as good is:"
        hers, theirs = show_number(self.own_chance), show_number(self.other_chance)
        she, they = called(self.agent), called(self.other)
        alike = context.preferences(self.agent) == context.preferences(self.other)
        same = "the same preferences" if alike else "the same order of bundles, written differently"
        if context.is_assignment:
            own, other = (show_bundle(*context.outcome.lottery(name)) for name in (self.agent, self.other))
            if context.confirms("same-order"):
                yield f"{she} and {they} have {same}, but {she} gets {own} and {they} gets {other}, which is better."
            else:
                yield f"{she} envies {they}: {she} gets {own}, and prefers {other}, which {they} gets."
        elif context.confirms("same-order"):
            yield f"{self.agent} and {self.other} have {same}, but unequal odds. The {target}"
            yield from (f"{hers} for {self.agent}", f"{theirs} for {self.other}")
        else:
            yield f"{she} envies {they}. By {she}'s own preferences, the {target}"
            yield from (f"{hers} in her own lottery", f"{theirs} in that of {they}")


class LastingEnvy(Witness):
    """Confirm that `agent` prefers `other_bundle` to `bundle`, whichever one unit is taken out of it.

    Confirm that she can get `bundle`, and that `other`, another single agent, can get `other_bundle`. For EF1 within
    each draw, `allocation` must occur in the outcome and give them both.
    """

    kind = "lasting-envy"
    agent: Name
    other: Name
    bundle: Bundle
    other_bundle: Bundle
    allocation: Allocation | None = None

    def story(self, context: Context) -> Iterator[str]:
        she, they = called(self.agent), called(self.other)
        opening = "One allocation gives" if context.confirms("same-allocation") else "The lotteries can give"
        opening = "The assignment gives" if context.is_assignment else opening
        yield f"{opening} {show_bundle(self.bundle)} to {she} and {show_bundle(self.other_bundle)} to {they}."
        yield f"{she} prefers the bundle of {they}, and still does whichever one good is taken out of it."


class EveryPair(Certificate):
    """Confirm EF1 for every pair of bundles that two agents can get. It then holds within each allocation."""

    kind = "every-pair"

    def story(self, context: Context) -> Iterator[str]:
        where = "In this assignment" if context.is_assignment else "However the lotteries are drawn"
        yield f"{where}, {NO_LASTING_ENVY}"


class Draws(Certificate):
    """Confirm EF1 within each of the outcome's draws. That says nothing of others, so the basis is statistical."""

    kind = "draws"

    def story(self, context: Context) -> Iterator[str]:
        yield f"In the {counted(len(context.outcome.draws), 'draw')} given, {NO_LASTING_ENVY}"
        yield "Other draws may differ."
