"""The search for a profitable misreport, with its queries shared among workers."""

import json
import time
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ceri_verify.auditing.configuration import MechanismSpec
from ceri_verify.auditing.findings.saving import FindingFolder
from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.execution.campaign import Campaign, Runner, Unit
from ceri_verify.formats.economies import economy_from
from ceri_verify.formats.options import ReadOptions
from ceri_verify.mechanisms.settings import option_classes
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, Undecided, unknown
from ceri_verify.model.options import documenting, keywords_of, split
from ceri_verify.strategies.generation import domains_of
from ceri_verify.symbolic.core.bounds import Bounds
from ceri_verify.symbolic.searches.misreport_queries import MisreportQueries, Step, prepare
from ceri_verify.symbolic.searches.options import BoundsOptions, MisreportOptions, OwnCodeOptions

# How many queries a cluster is given before their answers are looked at.
_CLUSTER_BATCH = 8
_OPTIONS = (MisreportOptions, BoundsOptions, Campaign, ReadOptions)


@documenting(*_OPTIONS, OwnCodeOptions)
def search_misreport(mechanism: MechanismSpec, economy: object = None, **keywords: Any) -> Report:
    """Find a misreport that pays, or prove that there is none.

    Z3 searches the given economy or file, or else every economy up to a size, smallest first. What it finds is
    replayed on the real mechanism. The mechanism's own options, such as `epsilon`, are keywords too.
    An external mechanism gets an exhaustive audit on rankings, or a symbolic one on values. On a given economy, or
    if it is `sampled`, it gets an ordinary audit.
    """
    if not isinstance(mechanism, str) or ":" in mechanism or mechanism.endswith(".py"):
        return _search_own_code(mechanism, economy, keywords)
    if unfit := [name for name in (*keywords_of(OwnCodeOptions), "mechanism_options") if keywords.pop(name, None)]:
        flag = "set" if unfit[0] == "mechanism_options" else unfit[0].replace("_", "-")
        raise InputError(f"--{flag} is for a search against your own code, and not against {mechanism}")
    own = keywords_of(*option_classes())
    options, limits, campaign, reading = split(keywords, *_OPTIONS, also=[*own, "mechanism", "economy"])
    given = {name: keywords[name] for name in own if keywords.get(name) is not None}
    subject, timeout = _subject(economy, limits, reading), options.timeout
    searches = prepare(mechanism, subject, _properties(options), options.seed, given)
    settings = {"mechanism": mechanism, "seed": options.seed, "options": json.loads(json.dumps(given, default=str))}
    searched = {"bounds" if economy is None else "economy": searches[0].subject.to_dict()}
    findings = FindingFolder(options.save, mechanism, settings)
    results: list[Result] = []
    scripts: dict[str, str] = {}
    identity = {"command": "search misreport", **settings, **searched, "timeout": timeout}
    with Runner(campaign, identity, total=sum(len(each.steps()) for each in searches), noun="queries") as runner:
        for search in searches:
            batch = _CLUSTER_BATCH if campaign.scheduler else campaign.jobs
            done = _examine(search, runner, batch, timeout, is_last=search is searches[-1])
            results.append(search.conclude(done, runner.stopped or "the time ran out"))
            if results[-1].verdict is Verdict.VIOLATED:
                findings.save(search.name, results[-1])
            if options.smtlib and not runner.stopped:
                scripts |= _scripts(search, list(done), timeout)
    notes = (*(subject.notes if isinstance(subject, Economy) else ()), *findings.notes, *options.write_queries(scripts))
    where = f"every economy with {searches[0].subject}" if economy is None else "this economy"
    where = Path(economy).name if isinstance(economy, str | PathLike) else where
    title = f"Search for a misreport against {mechanism}, in {where}"
    return Report(tuple(results), title, notes=notes, settings=settings | searched)


def _search_own_code(mechanism: MechanismSpec, economy: Any, keywords: dict[str, Any]) -> Report:
    """The time limit of a search is the time budget of the audit."""
    is_limited = keywords.get("timeout") is not None
    # A search against a built-in mechanism starts sooner without these.
    from ceri_verify.auditing.api import audit
    from ceri_verify.auditing.external.adapters import default_domains

    options = MisreportOptions.take(keywords)
    if options.smtlib:
        raise InputError("--smtlib is for built-in mechanisms: a search against your own code has no single query")
    if is_limited:
        keywords.setdefault("time_budget", options.timeout * len(_properties(options)))
    if economy is None and not keywords.get("sampled"):
        domains = domains_of(keywords.get("domain") or default_domains(mechanism))
        keywords["symbolic" if "values" in domains else "exhaustive"] = True
    report = audit(
        mechanism, economy, properties=_properties(options), seed=options.seed, save=options.save, **keywords
    )
    return replace(report, title=report.title.replace("Audit of", "Search for a misreport against", 1))


def _properties(options: MisreportOptions) -> list[str]:
    known = [name for name, each in PROPERTIES.items() if each.misreport]
    for name in options.properties:
        if name not in known:
            raise InputError(f"--property: {unknown('property of misreports', name, known)}")
    return list(dict.fromkeys(options.properties or MisreportOptions.properties))


def _subject(economy: object, limits: BoundsOptions, reading: ReadOptions) -> Economy | Bounds:
    if economy is None:
        if reading != ReadOptions():
            raise InputError("options for reading files, such as --capacity, need an ECONOMY file; see --max-capacity")
        return limits.bounds()
    if limits.given:
        flag = "--" + next(iter(limits.given)).replace("_", "-")
        raise InputError(f"{flag} bounds a search over all economies: give either it or an ECONOMY")
    return economy_from(economy, reading)


def _examine_step(search: MisreportQueries, step: Step, seconds: float) -> list[Result]:
    return [search.examine(step, seconds)]


class _Settled(Exception):
    """Ends a batch whose other queries no longer matter."""


def _examine(search: MisreportQueries, runner: Runner, batch: int, timeout: float, is_last: bool) -> dict[Step, Result]:
    """The steps in order, up to the first violation. What other workers found beyond it is dropped.

    Workers are left at work only after the last search, since the runner then ends them.
    """
    steps, deadline = {f"{search.name} {step}": step for step in search.steps()}, time.monotonic() + timeout
    done: dict[str, Result] = {}

    def up_to_violation() -> list[str]:
        keys = [key for key in steps if key in done]
        return next((keys[: at + 1] for at, key in enumerate(keys) if done[key].verdict is Verdict.VIOLATED), [])

    def note(unit: Unit, results: tuple[Result, ...]) -> None:
        (done[unit.key],) = results
        if is_last and (needed := up_to_violation()) and needed == list(steps)[: len(needed)]:
            raise _Settled

    with suppress(_Settled):
        for start in range(0, len(steps), batch):
            if (seconds := deadline - time.monotonic()) <= 0 or runner.stopped or up_to_violation():
                break
            keys = list(steps)[start : start + batch]
            runner.run([Unit(key, _examine_step, (search, steps[key], seconds)) for key in keys], note)
    return {steps[key]: done[key] for key in up_to_violation() or steps if key in done}


def _scripts(search: MisreportQueries, steps: list[Step], timeout: float) -> dict[str, str]:
    """A query that is too large to be posed has no script."""
    scripts = {}
    for number, step in enumerate(steps, 1):
        with suppress(Undecided):
            scripts[f"{search.question.mechanism}-{search.name}-{number:02}"] = search.smtlib(step, max(timeout, 10))
    return scripts
