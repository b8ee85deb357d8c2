"""Evidence that a mechanism with given properties exists, or that none does."""

from collections.abc import Iterator

from ceri_verify.evidence.existence.questions import CaseSplit, Contradiction, LinearFact, Profile, Question, TableRow
from ceri_verify.evidence.existence.words import ProofWords, show_domain, show_properties, show_row, show_terms
from ceri_verify.evidence.records.base import Certificate, Context, Section, Witness
from ceri_verify.model.text import counted

_MOST_ROWS, _MOST_FACTS, _MOST_LINES = 4, 60, 10


class MechanismTable(Certificate):
    """Confirm that the `rows` define a mechanism on the whole domain of the `question`, with all its properties.

    If the table is `anonymous`, a row stands for every order of its agents. If it is `neutral`, it stands for every
    renaming of the goods. Confirm that no chance is thereby given two values, and that the table has each symmetry
    that the question asks for. A row's `prices` support its ordinal efficiency, and its `draws` implement its lotteries
    within κ.
    """

    kind = "mechanism-table"
    needs_economy = False
    question: Question
    rows: tuple[TableRow, ...]
    anonymous: bool = False
    neutral: bool = False

    def story(self, context: Context) -> Iterator[str]:
        question = self.question
        yield f"A mechanism has {show_properties(question, question.properties)} for {show_domain(question)}."
        renamed = " and ".join(["agents"] * self.anonymous + ["goods"] * self.neutral)
        others = f"; the others follow by renaming the {renamed}" if renamed else ""
        yield f"Its table lists {counted(len(self.rows), 'profile')}{others}. For example:"
        stride = -(-len(self.rows) // _MOST_ROWS) or 1
        yield from (f"  {show_row(row)}" for row in self.rows[::-stride])
        yield from show_terms(question)
        if "ordinal-efficiency" not in question.properties:
            yield "Without ordinal-efficiency, even a mechanism that gives nothing to anybody has these properties."


class Impossibility(Witness):
    """Confirm that the `steps` refute every mechanism that answers the `question`.

    Confirm that the `profiles` and misreports lie in its domain, and derive each of the `facts` from its definition.
    The steps are a tree in preorder. A split must list exactly the cases that its property leaves open, and is
    followed by a proof for each. Within a case, its fact holds and those of the earlier cases fail. A contradiction
    adds up facts that hold there, to show that a sum of chances with no positive coefficient is positive. Two chances
    are one unknown only if a symmetry that the question states turns one into the other. `needs` names exactly the
    properties that are used.
    """

    kind = "impossibility"
    needs_economy = False
    question: Question
    needs: tuple[str, ...]
    profiles: tuple[Profile, ...]
    facts: tuple[LinearFact, ...]
    steps: tuple[CaseSplit | Contradiction, ...]

    def story(self, context: Context) -> Iterator[str]:
        question = self.question
        symmetric = " and ".join(["anonymous"] * question.anonymous + ["neutral"] * question.neutral)
        subject = f"No {symmetric} mechanism" if symmetric else "No mechanism"
        yield f"{subject} has {show_properties(question, self.needs)} for {show_domain(question)}."
        spare = [name for name in question.properties if name not in self.needs]
        uses = f"does not need {show_properties(question, spare)}" if spare else "uses every property that was named"
        size = f"{counted(len(self.steps), 'step')} on {counted(len(self.profiles), 'profile')}"
        yield f"The proof {uses}. It has {size}."
        yield from show_terms(question)

    def sections(self, brief: bool = False) -> Iterator[Section]:
        words = ProofWords(self.question, self.profiles, self.facts, self.steps)
        try:
            profiles, facts, steps = words.profiles(), words.facts(), words.steps()
        except LookupError:
            # The proof was never rechecked, and its numbers do not fit together.
            return
        if brief and len(self.facts) > _MOST_FACTS:
            advice = "This is only the start. With -o proof.html, a page shows all the steps and the facts they cite."
            yield from (profiles, Section(steps.title, advice, steps.rows[:_MOST_LINES]))
        else:
            yield from (profiles, facts, steps)
