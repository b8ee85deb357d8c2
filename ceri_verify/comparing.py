"""The public function `compare`."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ceri_verify.api import CheckOptions, EconomySource, check, load_outcome, properties_to_check
from ceri_verify.auditing.api import audit
from ceri_verify.auditing.configuration import Configuration, MechanismSpec
from ceri_verify.auditing.external.adapters import built_in, options_of
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.formats.economies import economy_from
from ceri_verify.formats.files import PathLike, read_json
from ceri_verify.formats.options import ReadOptions
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.model.economy import economy_size
from ceri_verify.model.errors import InputError, NotApplicable, quote, unknown
from ceri_verify.model.options import UnknownKeyword, documenting, keywords_of, same_as, showing_keywords
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.steps import Step
from ceri_verify.reports.comparison import SideBySide
from ceri_verify.reports.progress_line import showing_progress

Candidate = MechanismSpec | Outcome | Mapping[str, Any] | PathLike

_JUDGING = ("seed", "kappa", "ties", "tolerance")
_FILE_ENDINGS = (".json", ".csv", ".tsv", ".txt", ".xlsx")


@dataclass(frozen=True)
class CompareOptions(CheckOptions):
    sampled: bool = same_as(Configuration, "sampled")
    timeout: float | None = same_as(Configuration, "timeout")


@showing_keywords(CompareOptions)
@documenting(CompareOptions, ReadOptions)
def compare(
    economy: EconomySource,
    *candidates: Candidate | Iterable[Candidate],
    properties: Iterable[str | Callable[..., object]] | None = None,
    labels: Iterable[str] = (),
    mechanism_options: Mapping[str, Any] | None = None,
    progress: bool = False,
    **options: Any,
) -> SideBySide:
    """Set mechanisms and outcomes side by side: their verdicts, their figures, and how many agents prefer each.

    >>> economy = {"goods": {"a": 1}, "agents": [{"name": name, "ranking": ["a"]} for name in ("Ann", "Bo")]}
    >>> compare(economy, "ps", {"allocation": {"Ann": "a"}}).preferences[0].counts
    HeadToHead(prefer_first=1, indifferent=0, cannot_say=0, prefer_second=1)

    Args:
        economy: An economy, or anything that `load_economy` reads.
        candidates: Two or more, or a list of them. Each is a mechanism as `audit` takes it, or an outcome as `check`
            takes it.
        properties: As for `check`.
        labels: What to call each candidate, in order.
        options: Any that is not listed here, such as `epsilon`, goes to each mechanism that takes it.
        mechanism_options: Further such options, for those whose names `compare` itself uses.
        progress: Tell on standard error what a long run is doing.
    """
    terms, reading = CompareOptions.take(options), ReadOptions.take(options)
    given: list[Any] = [
        each for group in candidates for each in (group if isinstance(group, list | tuple) else [group])
    ]
    named = dict(zip(_labels(given, list(labels)), given, strict=True))
    market = economy_from(economy, reading)
    properties = properties if isinstance(properties, str) or callable(properties) else list(properties or ())
    names = [each.name for each in properties_to_check(properties, terms.single_assignment)]
    judging = {name: getattr(terms, name) for name in _JUDGING} | {"pareto": terms.pareto or terms.single_assignment}
    # Whatever can be wrong with the input comes to light before the first long run.
    outcomes = {
        k: load_outcome(each, market, reading, terms.tolerance) for k, each in named.items() if _is_outcome(each)
    }
    own = _share_out({**options, **(mechanism_options or {})}, {k: named[k] for k in named if k not in outcomes})

    refusals: list[NotApplicable] = []

    def judged(label: str) -> Report:
        if label in outcomes:
            return check(market, outcomes[label], properties or names, **judging)
        running = {} if built_in(named[label]) else {"sampled": terms.sampled, "timeout": terms.timeout}
        try:
            return audit(
                named[label], market, properties=properties or names, mechanism_options=own[label], **running, **judging
            )
        except NotApplicable as error:
            refusals.append(error)
            if len(refusals) == len(named):
                raise
            reason = f"{str(error)[:1].upper()}{str(error)[1:]}."
            return Report(tuple(Result(name, Verdict.NOT_APPLICABLE, Basis.TESTED, reason) for name in names))

    reports = {}
    with showing_progress(progress):
        for label in named:
            with Step(f"Judging {label}"):
                reports[label] = judged(label)
    return SideBySide(f"Comparison on {economy_size(market)}", market, reports)


def _is_outcome(candidate: Any) -> bool:
    """The name of a built-in mechanism comes before a file of that name."""
    if not isinstance(candidate, str):
        return isinstance(candidate, Outcome | Mapping | os.PathLike)
    if candidate in MECHANISMS or candidate.startswith("exec:"):
        return False
    if Path(candidate).suffix.lower() == ".json" and os.path.isfile(candidate):
        # A report is no outcome, but it may hold the table of a mechanism.
        document = read_json(candidate)
        return not (isinstance(document, Mapping) and "results" in document)
    return os.path.exists(candidate) or Path(candidate).suffix.lower() in _FILE_ENDINGS


def _labels(candidates: list[Any], given: list[str]) -> list[str]:
    if len(candidates) < 2:
        raise InputError("give two or more mechanisms or outcomes to compare")
    if given and (len({each.strip() for each in given} - {""}) != len(given) or len(given) != len(candidates)):
        raise InputError(f"give {len(candidates)} different labels, one for each thing to compare; got {quote(given)}")
    paths = [os.fspath(each) if isinstance(each, str | os.PathLike) else _name(each) for each in candidates]
    short = [Path(path).name if _is_outcome(each) else path for path, each in zip(paths, candidates, strict=True)]
    labels = short if len(set(short)) == len(short) else paths
    return given or [label if labels.count(label) == 1 else f"{label} ({k})" for k, label in enumerate(labels, 1)]


def _name(candidate: Any) -> str:
    names = (getattr(candidate, key, None) for key in ("mechanism", "name", "__name__"))
    return next((name for name in names if isinstance(name, str)), "outcome" if _is_outcome(candidate) else "mechanism")


def _share_out(options: Mapping[str, Any], mechanisms: Mapping[str, MechanismSpec]) -> dict[str, dict[str, Any]]:
    """For each mechanism, those of the options that it takes. Any external one can be given a number of samples."""
    takes = {label: {*options_of(each), *([] if built_in(each) else ["samples"])} for label, each in mechanisms.items()}
    known = sorted(set().union(*takes.values()))
    keywords = {*inspect.signature(compare).parameters, *keywords_of(ReadOptions)}
    for name in (name for name in options if name not in known):
        near = get_close_matches(name, keywords - {name})
        raise UnknownKeyword(f"none of the mechanisms takes it: {unknown('option', name, [*known, *near])}")
    return {label: {name: options[name] for name in options if name in own} for label, own in takes.items()}
