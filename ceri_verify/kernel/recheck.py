"""The kernel's entry points. They apply the caller's rules to one result, or to a saved report as a whole."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ceri_verify.evidence.rechecks import Recheck, RecheckedReport, withheld
from ceri_verify.evidence.records.base import CLAIM, Unreadable
from ceri_verify.evidence.records.user_properties import FunctionAnswer
from ceri_verify.evidence.report_document import read_report
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.kernel.base import Confirmation, Rejected, Rule, Rules, require, require_no_other_keys, unsupported
from ceri_verify.kernel.outcome_rules import OutcomeRule
from ceri_verify.kernel.uniform import inherited_outcome
from ceri_verify.model.documents import check_format, check_plain, digest_of, read_mapping
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, Undecided, quote
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.steps import Step


class _NoRule(Rejected):
    """The caller has no rule for the property."""


def recheck(result: Result, economy: Economy | None, outcome: Outcome | None, rules: Rules) -> Confirmation:
    """Say what was confirmed, or raise `Rejected`. The economy and outcome are those that the result inherits."""
    return _recheck(_as_saved(result, rules).typed(economy), economy, outcome, rules)


def _as_saved(result: Result, rules: Rules) -> Result:
    """Turn the evidence and the scope into JSON, so that what is read and checked is what a report would hold."""
    rules(CLAIM if result.is_claim else result.name)  # This imports the kinds of evidence that the rule defines.
    try:
        evidence, scope = json.loads(json.dumps([result.evidence, result.scope], default=float))
    except (TypeError, ValueError) as error:
        raise Rejected(f"the evidence cannot be saved ({error})") from error
    return replace(result, evidence=evidence, scope=scope, parts=tuple(_as_saved(part, rules) for part in result.parts))


def _recheck(result: Result, economy: Economy | None, outcome: Outcome | None, rules: Rules) -> Confirmation:
    economy, outcome = result.subject(economy, outcome)
    trusted_by_parts = []
    for part in result.parts:
        try:
            trusted_by_parts.append((part, _recheck(part, economy, outcome, rules).trusted))
        except Rejected as error:
            raise Rejected(f"{part.name}: {error}") from None
    if result.verdict is Verdict.INCONCLUSIVE:
        return Confirmation("it asserts nothing")
    try:
        found = _apply_rule(result, economy, outcome, rules)
        qualifiers = result.derived_qualifiers(economy, outcome)
    except (InputError, Undecided) as error:
        raise Rejected(str(error)) from None
    except (LookupError, TypeError, AttributeError, ValueError, ArithmeticError) as error:
        raise Rejected(f"the evidence is malformed ({type(error).__name__}: {error})") from error
    for kind, words in qualifiers.items():
        require(result.qualifiers is None or result.qualifiers.get(kind), f"it hides a qualifier: {words}")
    found = Confirmation(found) if isinstance(found, str) else found
    inherited = [trusted for part, trusted in trusted_by_parts if part.is_claim or not found.covers_parts]
    return Confirmation(found.confirmed, "; ".join(filter(None, dict.fromkeys([found.trusted, *inherited]))))


def _apply_rule(result: Result, economy: Economy | None, outcome: Outcome | None, rules: Rules) -> Confirmation | str:
    # A property cannot borrow the rule for claims by taking its name.
    rule = rules(CLAIM) if result.is_claim else None if result.name == CLAIM else rules(result.name)
    evidence = result.evidence
    # Evidence that needs no economy must pass its rule, whatever basis the result claims.
    lacks_economy = economy is None and evidence.needs_economy
    is_search = lacks_economy and result.verdict is Verdict.HOLDS and result.basis in {Basis.TESTED, Basis.BOUNDED}
    if result.asserts and not is_search:
        require(result.is_claim or not lacks_economy, "there is no economy for it to be about")
        if rule is None and isinstance(evidence, FunctionAnswer):
            return Confirmation("", "the answer of the user's own function, which no report holds")
        if rule is None:
            raise _NoRule(f"there is no property {quote(result.name)}")
    # A property without a rule may have kinds of evidence that are unknown here.
    if rule and isinstance(evidence, Unreadable):
        raise Rejected(f"the evidence is malformed: {evidence.error}")
    require(not result.scope.errors, "; ".join(result.scope.errors))
    require("qualified" not in result.scope.extra, "scope.qualified must count the qualifiers")
    if is_search:
        return _search_record(result, rule)
    if rule is None or result.verdict is Verdict.NOT_APPLICABLE:
        if isinstance(rule, OutcomeRule) and economy and outcome:
            return rule.confirm_not_applicable(result, economy, outcome)
        return Confirmation("", "that it does not apply")
    require(evidence.needs_economy or not result.is_claim, "the evidence is not about the claim")
    if not result.is_claim:
        if result.verdict not in evidence.supports:
            raise unsupported(evidence)
        require_no_other_keys(evidence)
    return rule(result, economy or Economy({}, ()), outcome)


def _search_record(result: Result, rule: Rule | None) -> Confirmation:
    """The record of a search holds no evidence, so a forged one cannot be told from a true one."""
    trusted = ["the record of a search, which only another search can confirm"]
    if rule is None:
        trusted.append("ceri-verify has no property of this name")
    if not result.scope:
        trusted.append("it does not say what was searched")
    return Confirmation("", "; ".join(trusted))


def confirm(result: Result, economy: Economy | None, outcome: Outcome | None, rules: Rules) -> Result:
    """Return the result as it is if the kernel accepts it, and otherwise an inconclusive one.

    A verdict on a property without a rule stands, and says that it was not rechecked.
    """
    try:
        recheck(result, economy, outcome, rules)
    except _NoRule:
        return replace(result, details=(*result.details, "This was not rechecked: the kernel has no rule for it."))
    except Rejected as error:
        return withheld(result, str(error))
    return result


def recheck_report(document: Mapping[str, Any], rules: Rules) -> RecheckedReport:
    """Recheck a report document. Raises `InputError` if it cannot be read as one."""
    check_format(document, "report")
    check_plain(read_mapping(document, "report"), "report")
    intact = document.get("digest") == digest_of(document)
    try:
        report = read_report(document, rules)
    except InputError as error:
        if intact or "digest" not in document:
            raise
        return RecheckedReport(Report(()), (), intact, str(error))
    rechecks = []
    for number, result in enumerate(report.results, 1):
        try:
            with Step(f"Rechecking result {number:,} of {len(report.results):,}, {result.name}"):
                found = _recheck(result, report.economy, inherited_outcome(result, report), rules)
            rechecks.append(Recheck(result, found.confirmed, found.trusted))
        except Rejected as error:
            rechecks.append(Recheck(result, rejection=str(error)))
    return RecheckedReport(report, tuple(rechecks), intact)
