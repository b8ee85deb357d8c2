"""One verdict from what became of a property on every economy. It is a proof only if nothing is missing."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from ceri_verify.auditing.external.declarations import DECLARED_SAMPLES
from ceri_verify.auditing.modes.tally import tally_entry
from ceri_verify.checks.base import Property
from ceri_verify.evidence.enumeration import tell_bounds
from ceri_verify.evidence.records.base import NO_ECONOMY
from ceri_verify.evidence.records.runs import NoFault
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.text import counted

# Each economy that was run gets exactly one of these marks, its fate. A pass may get further marks.
PASSED, REFUSED, INAPPLICABLE, SAMPLED, UNDECIDED = _FATES = "passed", "declined", "inapplicable", "sampled", "open"
COULD_FAIL, MISREPORTS_DECLINED = "could-fail", "misreports-declined"
FLOATS = ("caveat floats", "qualifier floats")
Marks = tuple[str, ...]

_LEAST_SHARE = Fraction(1, 10)
_NEEDS_EXACT = "A proof needs exact lotteries and allocations. Return them, or make only a few whole choices with rng."
_GAPS = {
    SAMPLED: ("were judged only on random draws", _NEEDS_EXACT),
    UNDECIDED: ("could not be decided", "The first that was undecided: {}"),
    INAPPLICABLE: ("are outside its definition", "The first to which it does not apply: {}"),
}


def is_sample(outcome: Outcome | None) -> bool:
    return outcome is not None and bool(outcome.samples or DECLARED_SAMPLES in outcome.details)


def marks_of(judged: Property, result: Result, outcome: Outcome | None) -> Marks:
    """What to count for a result on one economy that is no violation."""
    if result.verdict is Verdict.NOT_APPLICABLE and not result.scope.marginals:
        return (REFUSED if result.scope.outside_domain else INAPPLICABLE,)
    if result.verdict is not Verdict.HOLDS:
        return (UNDECIDED,)
    if is_sample(outcome) or result.basis is Basis.STATISTICAL:
        return (SAMPLED,)
    if result.scope.exhaustive is False or (result.basis is Basis.TESTED and not isinstance(result.evidence, NoFault)):
        return (UNDECIDED,)
    scope = tally_entry(judged, result, False).scope
    caveats, qualifiers = scope.caveats or {}, scope.qualified or {}
    marks = [PASSED, *(f"caveat {kind}" for kind in caveats), *(f"qualifier {kind}" for kind in qualifiers)]
    return tuple(dict.fromkeys([*marks, *FLOATS * ("floats" in caveats), *[COULD_FAIL] * (not scope.vacuous)]))


@dataclass
class Counts:
    """How many economies got each mark for one property, and the reason for the first that got each fate."""

    marks: Counter[str] = field(default_factory=Counter)
    reasons: dict[str, str] = field(default_factory=dict)

    def add(self, counts: Mapping[str, int], reasons: Mapping[str, str]) -> None:
        self.marks.update(counts)
        self.reasons = {**reasons, **self.reasons}

    def doubt(self, reason: str) -> None:
        """Take back the pass of one economy."""
        self.add({PASSED: -1, UNDECIDED: 1}, {UNDECIDED: reason})

    def _kinds(self, prefix: str) -> dict[str, int] | None:
        found = {mark.removeprefix(prefix): n for mark, n in sorted(self.marks.items()) if mark.startswith(prefix)}
        return found or None

    def result(self, name: str, terms: Scope, why_stopped: str) -> Result:
        """`terms` has the bounds, the number of economies within them, the seed, and the misreports if any."""
        counts, total = self.marks, terms.economies or 0
        passed, declined, missed = counts[PASSED], counts[REFUSED], total - sum(counts[each] for each in _FATES)
        scope = terms.replace(
            declined=declined or None,
            refused=counts[MISREPORTS_DECLINED] or None,
            caveats=self._kinds("caveat "),
            qualified=self._kinds("qualifier "),
            inconclusive=counts[UNDECIDED] + counts[SAMPLED] or None,
            not_applicable=counts[INAPPLICABLE] or None,
            not_run=missed or None,
            outside_domain=declined == total or None,
            vacuous=(passed > 0 and not missed and not counts[COULD_FAIL]) or None,
        )
        if declined + counts[INAPPLICABLE] == total:
            reason = self.reasons.get(INAPPLICABLE) or self.reasons[REFUSED]
            return Result(name, Verdict.NOT_APPLICABLE, Basis.TESTED, reason, scope=scope)
        gaps = [f"{counts[fate]:,} {words}" for fate, (words, _) in _GAPS.items() if counts[fate]]
        gaps += [f"{missed:,} were not run, as {why_stopped}"] * bool(missed)
        gaps += ["none of them could have shown a violation"] * bool(scope.vacuous and not gaps)
        if too_few := total - declined < _LEAST_SHARE * total:
            gaps.append(f"the mechanism declined {declined:,}")
        reasons = [line.format(self.reasons[fate]) for fate, (_, line) in _GAPS.items() if counts[fate]]
        reasons += [f"The first that was declined: {self.reasons[REFUSED]}"] if declined else []
        if not gaps:
            return told(Result(name, Verdict.HOLDS, Basis.BOUNDED, scope=scope), NO_ECONOMY, advice=reasons)
        if too_few:
            reasons.append("Set the bounds to what it accepts, as with --complete, --square or --min-agents.")
        summary = f"No violation and no proof: of {counted(total, 'economy', 'economies')}, {' and '.join(gaps)}."
        return Result(name, Verdict.INCONCLUSIVE, Basis.TESTED, summary, (*reasons, *tell_bounds(scope)), scope=scope)
