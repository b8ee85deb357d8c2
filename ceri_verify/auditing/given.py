"""An audit on the user's own economies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ceri_verify.auditing.campaign import Runner, Unit
from ceri_verify.auditing.effort import Effort
from ceri_verify.auditing.examiner import Examiner
from ceri_verify.auditing.findings import Findings
from ceri_verify.auditing.minimising import minimise
from ceri_verify.evidence.results import Report, Result, Verdict
from ceri_verify.model.economy import Economy


def examine_given(
    examiner: Examiner, economy: Economy, properties: Sequence[str], samples: int | None, shrink: bool
) -> list[Result]:
    effort = Effort.thorough(economy).with_samples(samples)
    results = examiner.examine(economy, properties, effort)
    return [
        minimise(examiner, each, effort, None)[0] if shrink and each.verdict is Verdict.VIOLATED else each
        for each in results
    ]


def audit_given(
    economies: Mapping[str, Economy],
    properties: Sequence[str],
    runner: Runner,
    findings: Findings,
    *,
    samples: int | None,
    shrink: bool,
) -> Report:
    """The results on each economy in turn. The keys name the economies."""

    def save(unit: Unit, results: Sequence[Result]) -> None:
        for result in results:
            if result.verdict is Verdict.VIOLATED:
                findings.save(f"{unit.key}: {result.name}", result)

    units = [Unit(label, examine_given, (each, properties, samples, shrink)) for label, each in economies.items()]
    done = runner.run(units, save)
    unfinished = tuple(map(runner.unfinished, properties))
    if len(economies) == 1:
        ((label, economy),) = economies.items()
        return _about_one(economy, done.get(label, unfinished))
    results = (labelled(each, label) for label in economies for each in done.get(label, unfinished))
    return Report(tuple(results))


def labelled(result: Result, label: str) -> Result:
    """A result among those of several economies."""
    result = replace(result, summary=f"{label}: {result.summary}", scope={**result.scope, "source": label})
    asserts = result.verdict in {Verdict.HOLDS, Verdict.VIOLATED}
    return result if asserts else replace(result, economy=None, outcome=None)


def _about_one(economy: Economy, results: Sequence[Result]) -> Report:
    """The economy and its outcome stand once, at the top, and again only in each violation."""
    outcome = next((each.outcome for each in results if each.outcome and each.economy == economy), None)

    def inheriting(result: Result) -> Result:
        if result.verdict is Verdict.VIOLATED:
            return result
        return replace(result, economy=None, outcome=None if result.outcome == outcome else result.outcome)

    return Report(tuple(map(inheriting, results)), economy=economy, outcome=outcome)
