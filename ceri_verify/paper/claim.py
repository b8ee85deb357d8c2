"""The record that declares a claim."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum

from ceri_verify.evidence.results import Result
from ceri_verify.kernel.base import Confirmation
from ceri_verify.model.economy import Economy
from ceri_verify.paper.rules.claim_evidence import ClaimEvidence


class Standing(StrEnum):
    """What becomes of a refutation on the reading that is most favourable to the authors."""

    SURVIVES = "This survives the authors' most favourable reading."
    LITERAL_ONLY = "This refutes the words as printed, but does not survive the most favourable reading."
    SECOND_READING = "This is a second reading: it does not survive the authors' most favourable one."
    NOT_CLAIMED = "This refutes nothing that the paper says."


@dataclass(frozen=True)
class FavourableReading:
    """The place in the paper that a counterexample bears on, and the best that can be said for the paper there."""

    standing: Standing
    place: str
    defence: str


@dataclass(frozen=True)
class Claim:
    """A statement about every economy of some kind, with the rules that recheck evidence about it.

    Attributes:
        name: Its id on the command line, and in `falsification.TESTS`.
        where: Its place in the paper. A claim that the paper does not make says so here.
        rule: Rechecks a counterexample, and shares no code with the claim's test. With no rule, none is accepted.
        proof_rule: Rechecks the evidence that it holds, where a few economies can show that.
        reading: What a counterexample means for the paper.
        caveats: What the reader must know beside any verdict, such as the finite form that is tested.
        own: It is ceri-verify's and not the paper's. It is listed apart, is tested only on request, and allows ties.
    """

    name: str
    where: str
    statement: str
    _: KW_ONLY
    rule: Callable[[ClaimEvidence], Confirmation | str] | None = None
    proof_rule: Callable[[Result, Economy], str] | None = None
    reading: FavourableReading | None = None
    caveats: tuple[str, ...] = ()
    own: bool = False
