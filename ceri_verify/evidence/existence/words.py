"""A question, a table's row and a proof of impossibility, in words."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from ceri_verify.evidence.existence.questions import (
    CaseSplit,
    Contradiction,
    LinearFact,
    Order,
    Profile,
    Question,
    TableRow,
)
from ceri_verify.evidence.records.base import Section
from ceri_verify.model.bundles import show_bundle
from ceri_verify.model.numbers import show_number
from ceri_verify.model.text import counted

_DRAWN = {"near-feasibility": "stay within κ of the capacities", "ex-post-efficiency": "are efficient and within κ"}


def _joined(items: Iterable[str], word: str = "and") -> str:
    *others, last = list(items) or ["no property"]
    return f"{', '.join(others)} {word} {last}" if others else last


def _bundle(bundle: str) -> str:
    return show_bundle(tuple(bundle)) if bundle else "nothing"


def _order(order: Order) -> str:
    return " > ".join(" ~ ".join(map(_bundle, tie)) for tie in order) or "an empty list"


def show_properties(question: Question, names: Iterable[str]) -> str:
    kappa = "Δ−1" if question.kappa is None else question.kappa
    return _joined(f"{name} (κ = {kappa})" if name in _DRAWN else name for name in names)


def show_domain(question: Question) -> str:
    size = min(question.max_bundle, question.goods)
    return (
        f"{counted(question.agents, 'agent')} and {counted(question.goods, 'good')} of "
        f"{counted(question.capacity, 'unit')} each, with {'complete ' * question.complete}"
        f"{'' if question.with_ties else 'strict '}rankings of "
        f"{'single goods' if size == 1 else f'sets of up to {size} goods'}"
        f"{'' if question.complete else ', of any length'}{', ties allowed' * question.with_ties}"
    )


def show_terms(question: Question) -> Iterator[str]:
    yield "A mechanism gives each agent a bundle that she lists, or nothing, and keeps to the capacities on average."
    if not question.complete:
        yield "A bundle that she does not list is worse for her than nothing: there is no free disposal."


def show_row(row: TableRow) -> str:
    def chance(bundle: str, p: Fraction) -> str:
        return _bundle(bundle) if p == 1 else f"{_bundle(bundle)} with chance {show_number(p)}"

    return "; ".join(
        f"agent {k} reports {_order(order)} and gets {_joined((chance(*each) for each in lottery.items()), 'or')}"
        for k, (order, lottery) in enumerate(zip(row.profile, row.lotteries, strict=True), 1)
    )


class ProofWords:
    def __init__(
        self,
        question: Question,
        profiles: Sequence[Profile],
        facts: Sequence[LinearFact],
        steps: Sequence[CaseSplit | Contradiction],
    ) -> None:
        self._question, self._profiles, self._facts, self._steps = question, profiles, facts, steps
        self._renamed = " and ".join(["agents"] * question.anonymous + ["goods"] * question.neutral)

    def profiles(self) -> Section:
        text = "Suppose that there is such a mechanism, and consider these reports (best first; ~ is a tie)."
        if self._renamed:
            text += f" Renaming the {self._renamed} changes no chance, so a profile stands for all its renamings."
        rows = [
            (f"P{number}", "; ".join(f"agent {k}: {_order(order)}" for k, order in enumerate(profile, 1)))
            for number, profile in enumerate(self._profiles, 1)
        ]
        return Section("Profiles", text, rows)

    def facts(self) -> Section:
        cases = {case for step in self._steps if isinstance(step, CaseSplit) for case in step.cases}
        rows = [(f"F{k}", self._fact(fact)) for k, fact in enumerate(self._facts, 1) if k not in cases]
        text = (
            "Each of these follows from a definition, and is linear in the chances. To add facts up, write an "
            "inequality as its larger side less its smaller one, and an equation as the agent's chances less what they "
            "equal. Only an equation can have a negative weight."
        )
        return Section("Facts", text, rows)

    def steps(self) -> Section:
        """A split names the step at which each of its cases goes on."""
        starts: dict[tuple[int, int], int] = {}
        waiting = [(0, 0)]
        for number, step in enumerate(self._steps, 1):
            starts[waiting.pop()] = number
            waiting += [(number, case) for case in reversed(step.cases)] if isinstance(step, CaseSplit) else []
        rows = []
        for (_, case), number in starts.items():
            step = self._steps[number - 1]
            text = f"Suppose F{case}. " if case else ""
            if isinstance(step, CaseSplit):
                rows.append((f"Step {number}", text + self._split(step)))
                for each in step.cases:
                    rows.append(("", f"F{each}: {self._fact(self._facts[each - 1])} See step {starts[number, each]}."))
            elif [k for k, _ in step.add] == [k for k, _ in step.denied] == [case]:
                rows.append((f"Step {number}", f"{text}That case has been dealt with."))
            else:
                terms = [_times(weight, f"F{k}") for k, weight in step.add]
                terms += (_times(weight, f"(not F{k})") for k, weight in step.denied)
                rows.append((f"Step {number}", f"{text}This contradicts the facts: add up {', '.join(terms)}."))
        text = (
            "Every case ends in a contradiction: its facts, added with the weights shown, would make a chance negative "
            "or 0 greater than 0. Within a case, the cases listed before it are taken to fail. In a sum, what never "
            "happens has a chance of at most 0, and a good that is all given out has a use of at least its capacity."
        )
        return Section("Steps", text, rows)

    def _split(self, step: CaseSplit) -> str:
        first = self._facts[step.cases[0] - 1]
        if step.by == "ef1":
            both = _joined(
                f"agent {each.agent} {_bundle(each.item)}" for each in (first, self._facts[step.cases[-1] - 1])
            )
            reason = f"giving {both} would leave envy even with one good taken out"
        elif step.by == "weak-strategyproofness":
            reason = f"agent {first.agent} must not get a dominating lottery by reporting {_order(first.report or ())}"
        else:
            uneven = len({share for *_, share in step.trade}) > 1
            reason = "this change would help somebody and hurt nobody: " + _joined(
                f"agent {agent} gets {_bundle(gets)} in place of {_bundle(gives)}"
                + f" ({show_number(share)} parts)" * uneven
                for agent, gives, gets, share in step.trade
            )
        return f"At P{first.profile}, {reason}. So by {step.by}, one of these holds:"

    def _fact(self, fact: LinearFact) -> str:
        at, who, item = f"At P{fact.profile},", f"agent {fact.agent}", _bundle(fact.item)
        order = self._profiles[fact.profile - 1][(fact.agent or 1) - 1]
        upper = _upper_set(order, fact.item)
        lie = f"reporting {_order(fact.report or ())} (P{fact.other}{', renamed' * bool(self._renamed)})"
        envy = f"{who} is at least as likely as agent {fact.other} to get {upper}"
        words = {
            "total": f"the chances of {who} add up to 1",
            "capacity": f"on average at most {self._question.capacity} of {fact.item} is given out",
            "ordinal-envy-freeness": f"{envy}, by envy-freeness",
            "equal-treatment": f"{envy}, by equal treatment",
            "strategyproofness": f"{who} cannot raise her chance of {upper} by {lie}",
            "never": f"{who} never gets {item}" if fact.item else f"{who} always gets something",
            "sold-out": f"all of {fact.item} is given out",
            "loses": f"{who} lowers her chance of {upper} by {lie}",
            "no-gain": f"{who} does not raise the sum of the chances of her upper sets by {lie}",
        } | {
            name: f"{who} gets {item} as often as the draws give it to her, and all draws {what}"
            for name, what in _DRAWN.items()
        }
        return f"{at} {words[fact.says]}."


def _upper_set(order: Order, worst: str) -> str:
    """Its bundles, listed."""
    if not worst:
        return "avoiding an unacceptable bundle"
    end = next((k for k, tie in enumerate(order, 1) if worst in tie), 0)
    return _joined((_bundle(bundle) for tie in order[:end] for bundle in tie), "or")


def _times(weight: Fraction, name: str) -> str:
    return name if weight == 1 else f"{show_number(weight)} × {name}"
