"""The public functions that read an economy, solve it and check an outcome."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ceri_verify.checks.criteria import Criteria
from ceri_verify.evidence.results import Report
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.formats.economies import economy_from
from ceri_verify.formats.files import PathLike
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.outcomes import outcome_from_file
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Mechanism
from ceri_verify.mechanisms.settings import MechanismOptions, read_settings
from ceri_verify.model.documents import read_texts
from ceri_verify.model.economy import Economy, economy_size
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.options import (
    FLAG,
    NAMES,
    Options,
    documenting,
    keywords_of,
    number,
    option,
    same_as,
    showing_keywords,
    split,
    whole,
)
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.outcome_document import read_outcome
from ceri_verify.reports.progress_line import showing_progress

if TYPE_CHECKING:
    from ceri_verify.checks.base import Property

EconomySource = Economy | Mapping[str, Any] | PathLike

DEFAULT_MECHANISM = "ceri-s"


@dataclass(frozen=True)
class SolveOptions(Options):
    seed: int = same_as(Criteria, "seed")
    draws: int = option(0, whole(0, 1_000_000), "Draw this many allocations.")
    implementation: bool = option(False, FLAG, "Add an explicit lottery over allocations.")
    reserve: bool = option(False, FLAG, "Hold seats back, so that no draw exceeds a capacity.")


@dataclass(frozen=True)
class CheckOptions(Criteria):
    tolerance: Fraction | None = option(
        None, number(), "How far off a number may be.", shown="1e-6 if the outcome holds a float, otherwise 0"
    )
    single_assignment: bool = option(
        False, FLAG, "Ask only what fits a single assignment, and leave out what needs a lottery. It implies --pareto."
    )
    # One outcome shows nothing about incentives, so these two are no options here.
    risk: Fraction = Criteria.risk
    max_reports: int = Criteria.max_reports


@documenting(ReadOptions)
def load_economy(source: EconomySource, **options: Any) -> Economy:
    """Read an economy from a dict, a fairpyx instance or a file of any readable kind.

    >>> load_economy({"goods": {"a": 2}, "agents": [{"name": "Ann", "ranking": ["a"]}]}).goods
    ('a',)
    """
    return economy_from(source, *split(options, ReadOptions))


@showing_keywords(SolveOptions)
@documenting(SolveOptions, MechanismOptions, ReadOptions)
def solve(
    economy: EconomySource, mechanism: str | Mechanism = DEFAULT_MECHANISM, *, progress: bool = False, **options: Any
) -> Outcome:
    """Run a mechanism. Raises `Undecided` rather than return an approximation.

    >>> economy = {"goods": {"a": 1}, "agents": [{"name": name, "ranking": ["a"]} for name in ("Ann", "Bo")]}
    >>> solve(economy, "ps").lottery("Ann")[("a",)]
    Fraction(1, 2)

    Args:
        economy: An economy, or anything that `load_economy` reads.
        mechanism: A name from `list_mechanisms`, a `Mechanism`, or the file of a table that a search saved.
        progress: Tell on standard error what a long run is doing.
    """
    from ceri_verify.formats.mechanism_tables import saved_mechanism
    from ceri_verify.mechanisms import solving

    if not isinstance(mechanism, str | Mechanism):
        raise InputError(f"mechanism={quote(mechanism)} must be a name or a Mechanism; audit takes a function")
    rule = mechanism if isinstance(mechanism, Mechanism) else saved_mechanism(mechanism) or MECHANISMS.named(mechanism)
    # `read_settings` refuses the options of other mechanisms, and says which ones this one takes.
    own = [*rule.options, *keywords_of(MechanismOptions)]
    wanted, reading = split(options, SolveOptions, ReadOptions, also=[*own, "mechanism", "progress"])
    market = economy_from(economy, reading)
    settings = read_settings(rule, market, wanted.seed, {name: options[name] for name in options if name in own})
    with showing_progress(progress):
        return solving.solve(
            market, rule, settings, draws=wanted.draws, implementation=wanted.implementation, reserve=wanted.reserve
        )


@showing_keywords(CheckOptions)
@documenting(CheckOptions, ReadOptions)
def check(
    economy: EconomySource,
    outcome: Outcome | Mapping[str, Any] | PathLike,
    properties: Iterable[str | Callable[[Economy, Outcome], object]] | None = None,
    *,
    progress: bool = False,
    **options: Any,
) -> Report:
    """Check an outcome for the given properties, by default for all that an outcome alone can show.

    >>> economy = {"goods": {"a": 1}, "agents": [{"name": name, "ranking": ["a"]} for name in ("Ann", "Bo")]}
    >>> report = check(economy, {"allocation": {"Ann": ["a"]}}, ["feasibility", "equal-treatment"])
    >>> [result.name for result in report.violations]
    ['equal-treatment']

    Args:
        economy: An economy, or anything that `load_economy` reads.
        outcome: An outcome, its document, or a file that holds one.
        properties: Names from `list_properties`, or your own functions of an economy and an outcome.
        progress: Tell on standard error what a long run is doing.
    """
    from ceri_verify.checks.advice import advised
    from ceri_verify.checks.extents import measured
    from ceri_verify.checks.judge import judge
    from ceri_verify.checks.registry import confirmed

    criteria, reading = split(options, CheckOptions, ReadOptions, also=["properties", "progress"])
    market, names = economy_from(economy, reading), properties_to_check(properties, criteria.single_assignment)
    result = load_outcome(outcome, market, reading, criteria.tolerance)
    if criteria.single_assignment:
        if not result.is_assignment and result.lotteries:
            raise InputError(
                "--single-assignment needs a single assignment, but this outcome leaves something to chance"
            )
        criteria = replace(criteria, pareto=True)
    with showing_progress(progress):
        found = judge(market, result, names, criteria)
        vetted = (confirmed(each, market, result) if each.verdict is Verdict.VIOLATED else each for each in found)
        results = tuple(advised(measured(each, market, result), market, result) for each in vetted)
    notes = (*market.notes, *read_texts(result.details.get("notes", []), "details.notes"))
    return Report(results, f"Check of an outcome for {economy_size(market)}", market, result, notes)


def properties_to_check(properties: Any, single_assignment: bool = False) -> list["Property"]:
    from ceri_verify.checks.registry import PROPERTIES, outcome_properties
    from ceri_verify.user_properties import properties_of

    chosen = properties_of(NAMES.read(properties or (), "properties"), PROPERTIES.named)
    for each in chosen:
        if not each.check:
            raise InputError(f"{quote(each.name)} is a property of a mechanism, not of one outcome: use audit")
    return chosen or [
        each for each in outcome_properties() if (each.fits_assignment if single_assignment else each.by_default)
    ]


def load_outcome(
    source: Outcome | Mapping[str, Any] | PathLike, economy: Economy, reading: ReadOptions, tolerance: Fraction | None
) -> Outcome:
    if not isinstance(source, Outcome):
        if isinstance(source, Mapping):
            return read_outcome(source, economy, tolerance)
        return outcome_from_file(source, economy, reading, tolerance)
    goods = {good for lottery in source.lotteries.values() for bundle in lottery for good in bundle}
    priced = source.prices is None or source.prices.keys() == economy.capacities.keys()
    if not (priced and goods <= economy.capacities.keys() and all(map(economy.find, source.lotteries))):
        # It was made for another economy. The reader names what does not fit, and fills in missing prices.
        return read_outcome(source.to_dict(), economy, tolerance)
    return source if tolerance is None else replace(source, tolerance=tolerance)
