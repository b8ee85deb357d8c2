"""`audit`: run a mechanism and check it, on given economies or on generated ones."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ceri_verify.api import EconomySource, load_economy
from ceri_verify.auditing.auditor import Auditor, open_auditor
from ceri_verify.auditing.configuration import Configuration, MechanismSpec
from ceri_verify.auditing.external.adapters import built_in, code_digests, options_of
from ceri_verify.auditing.external.line_coverage import relaying_coverage
from ceri_verify.auditing.findings.saving import FindingFolder
from ceri_verify.auditing.impossibilities import impossibility_notes
from ceri_verify.auditing.modes.base import Mode
from ceri_verify.auditing.modes.exhaustive import EveryEconomy
from ceri_verify.auditing.modes.generated import GeneratedEconomies
from ceri_verify.auditing.modes.generated.supply import OwnStrategy, strategy_in
from ceri_verify.auditing.modes.given import GivenEconomies
from ceri_verify.auditing.modes.symbolic import UnknownValues
from ceri_verify.auditing.properties import AGREEMENT, property_named
from ceri_verify.checks.base import Property
from ceri_verify.checks.extents import with_extents
from ceri_verify.checks.feasibility.expected import FEASIBILITY
from ceri_verify.checks.registry import checked_properties
from ceri_verify.evidence.results import Report
from ceri_verify.evidence.verdicts import Basis
from ceri_verify.execution.campaign import Runner
from ceri_verify.formats.mechanism_tables import TableLookup
from ceri_verify.formats.options import ReadOptions
from ceri_verify.model.documents import Document, digest_of
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, NotApplicable
from ceri_verify.model.numbers import show_number
from ceri_verify.model.options import documenting, keywords_of, showing_keywords
from ceri_verify.user_properties import properties_of

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

# The options that a saved finding records, so that it can be rerun on the same terms.
_RECORDED = ("sampled", "tolerance", "reserve", "ties", "pareto", "risk", "kappa", "draws", "max_reports")
# A mechanism that has a parameter of one of these names gets the keyword, as it does an option for reading.
YIELDING = ("min_agents", "min_goods", "min_capacity", "max_capacity", "complete", "square", "exhaustive", "symbolic")


@showing_keywords(Configuration)
@documenting(Configuration)
def audit(
    mechanism: MechanismSpec,
    economies: "EconomySource | Iterable[EconomySource] | SearchStrategy[Any] | None" = None,
    *,
    mechanism_options: Mapping[str, Any] | None = None,
    **options: Any,
) -> Report:
    """Run a mechanism and check it, on the given economies or else on generated ones.

    Without `properties`, a built-in mechanism is held to its promises, and any other to all that apply. `domain` may
    be a list. By default it is a built-in mechanism's own, values for fairpyx, and unit demand for any other.
    With `progress`, a long run tells on standard error how far it is.

    Args:
        mechanism: A function, a built-in name, or "file.py:function", "module:function", "exec:COMMAND" or
            "fairpyx:NAME".
        economies: One or several of anything that `load_economy` reads. A dict of `Economy` objects gives each
            a label. It may also be a Hypothesis strategy for economies or their dicts, from which `examples` are drawn.
        options: The mechanism's own, such as `epsilon`; for a function, its further parameters. `samples` is the
            first number of draws to take of a random mechanism. Options for reading, such as `capacity`, go to
            `load_economy` unless the mechanism has a parameter of that name. The same goes for `complete`, `square`,
            `exhaustive`, `symbolic`, `max_capacity` and the minimum bounds. To give such a keyword to both, put the
            mechanism's in `mechanism_options`; None there leaves the mechanism its default.
        mechanism_options: Further `options`, for those whose names `audit` itself uses, such as `timeout`.
    """
    return run_audit(mechanism, *configure(mechanism, economies, mechanism_options or {}, options))


def configure(
    mechanism: MechanismSpec, economies: Any, mechanism_options: Mapping[str, Any], keywords: Mapping[str, Any]
) -> tuple[Configuration, dict[str, Economy]]:
    """Share the keywords of `audit` out among the audit, the reading of economies and the mechanism."""
    options, reading = dict(keywords), keywords_of(ReadOptions)
    shared = [name for name in (*reading, *YIELDING) if name in options and name not in mechanism_options]
    specs = [each for each in (mechanism, options.get("against")) if shared and each is not None]
    taken = {name for each in specs for name in options_of(each)}
    own = {name: options.pop(name) for name in shared if name in taken}
    own |= {name: value for name, value in mechanism_options.items() if value is not None}
    config = Configuration.take(options)
    how_to_read = {name: options.pop(name) for name in reading if name in options}
    if (strategy := strategy_in(economies, how_to_read)) is not None:
        config.refuse_generation("economies is a strategy")
    given = labelled_economies(economies, how_to_read) if strategy is None else {}
    return replace(config, options=options | own, strategy=strategy), given


def _mode(mechanism: MechanismSpec, config: Configuration, given: Mapping[str, Economy]) -> Mode:
    if given:
        return GivenEconomies(config, given)
    if config.exhaustive:
        return EveryEconomy(config, mechanism)
    if config.symbolic:
        return UnknownValues(config, mechanism)
    return GeneratedEconomies(config, mechanism)


@relaying_coverage()
def run_audit(mechanism: MechanismSpec, config: Configuration, given: Mapping[str, Economy]) -> Report:
    """The audit, once its keywords are shared out."""
    if (table := built_in(mechanism)) and isinstance(table.rule, TableLookup):
        config = replace(config, **table.rule.audit_options(vars(config), generates=not given))
    chosen, mode = properties_to_audit(mechanism, config, given), _mode(mechanism, config, given)
    # Where a strategy gives ties, agents may feign them too.
    judging = replace(config, with_ties=mode.settings.get("with_ties", config.with_ties))
    with open_auditor(mechanism, judging, list(given.values()), (len(chosen) + 1) * mode.most_audits) as auditor:
        auditor.properties = chosen
        terms = _terms(auditor, config)
        folder = FindingFolder(config.save, auditor.subject.name, terms)
        settings = terms | {"properties": list(chosen)} | mode.settings
        identity = settings | _fingerprints(mechanism, config, given, mode) if config.resume else {}
        if config.jobs > 1 or config.scheduler:
            # Each worker starts processes of its own.
            auditor.close()
        noun = "sizes" if config.symbolic else "economies"
        with Runner(config, identity, shared=auditor, total=mode.count, noun=noun) as runner:
            report = mode.run(list(chosen.values()), runner, folder)
    # An audit that judged nothing must not look like a pass.
    if all(result.scope.outside_domain for result in report.results):
        raise NotApplicable(f"nothing could be checked: {report.results[0].summary.removesuffix('.')}")
    notes = list(mode.notes)
    if config.sampled or any(result.basis is Basis.STATISTICAL for result in report.results):
        risk = show_number(config.false_alarm)
        notes.append(f"The chance that sampling raises any false alarm in this whole audit is at most {risk}.")
    settings |= {"stopped": runner.stopped} if runner.stopped else {}
    notes += impossibility_notes(replace(report, settings=settings), config, chosen)
    title = f"Audit of {auditor.subject.name} on {mode.title}"
    return replace(with_extents(report), title=title, notes=(*notes, *report.notes, *folder.notes), settings=settings)


def labelled_economies(
    economies: EconomySource | Iterable[EconomySource] | None, reading: Document
) -> dict[str, Economy]:
    """The given economies, by the labels under which results mention them."""
    if economies is None:
        if reading:
            raise InputError(f"{next(iter(reading))} is an option for reading economies, but none is given")
        return {}
    if isinstance(economies, Mapping) and economies and all(isinstance(each, Economy) for each in economies.values()):
        return {str(label): load_economy(each, **reading) if reading else each for label, each in economies.items()}
    single = isinstance(economies, Economy | Mapping | str | os.PathLike) or not isinstance(economies, Iterable)
    sources: list[Any] = [economies] if single else list(economies)  # type: ignore[arg-type]
    if not sources:
        raise InputError("economies is empty; leave it out to have economies generated")
    labels = (str(each) if isinstance(each, str | os.PathLike) else f"economy {k}" for k, each in enumerate(sources, 1))
    return {label: load_economy(each, **reading) for label, each in zip(labels, sources, strict=True)}


def properties_to_audit(
    mechanism: MechanismSpec, config: Configuration, given: Mapping[str, Economy]
) -> dict[str, Property]:
    """Those that were asked for, or else the promises of the mechanism or of its reference, or else the default ones.

    With ties, a reference does not pass on the promises that it keeps only under its own tie-breaking.
    """
    chosen, compared = properties_of(config.properties, property_named), config.against is not None
    if not compared and AGREEMENT in chosen:
        raise InputError("agreement needs a reference: give --against MECHANISM")
    if not chosen and (own := built_in(mechanism)):
        chosen = list(map(property_named, own.promises))
    elif not chosen and (reference := built_in(config.against)):
        met = given.values() if config.strategy is None else OwnStrategy(config.strategy, config.seed).economies
        ties = config.with_ties or not all(economy.is_strict for economy in met)
        chosen = [each for each in map(property_named, reference.promises) if not ties or each.promised_with_ties]
    elif not chosen and not compared:
        chosen = [each for each in checked_properties() if each.by_default]
    return {each.name: each for each in [*(chosen or [FEASIBILITY]), *[AGREEMENT] * compared]}


def _terms(auditor: Auditor, config: Configuration) -> Document:
    optional = {"against": auditor.reference and auditor.reference.name, "options": config.options}
    terms = {"mechanism": auditor.subject.name, "seed": config.seed}
    return terms | {key: value for key, value in optional.items() if value} | config.changed(*_RECORDED)


def _fingerprints(spec: MechanismSpec, config: Configuration, given: Mapping[str, Economy], mode: Mode) -> Document:
    """What else must be the same for a run to resume."""
    return {
        "code": [digest for each in (spec, config.against, *config.properties) for digest in code_digests(each)],
        "economies": {label: digest_of(each.to_dict()) for label, each in given.items()},
        "timeout": config.timeout,
        "shrink": mode.shrinks,
    }
