"""The functions behind `search claim` and `table`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.execution.campaign import Campaign, Runner, Unit
from ceri_verify.formats.files import PathLike, check_writable, write_json
from ceri_verify.model.errors import InputError, unknown
from ceri_verify.model.options import documenting, split
from ceri_verify.model.text import counted
from ceri_verify.paper.claims import CLAIMS
from ceri_verify.paper.falsification import decide
from ceri_verify.paper.options import ClaimOptions, ClaimSelection
from ceri_verify.paper.table import as_table, table_claims

PAPER = 'Nguyen, Teytelboym and Vardi, "Efficiency, Envy, and Incentives in Combinatorial Assignment"'
OWN = "The claims beneath ties/ are ceri-verify's own. They extend CERI to ties, which the paper's model does not have."
_OPTIONS = (ClaimSelection, ClaimOptions, Campaign)


@documenting(*_OPTIONS)
def search_claims(ids: str | Sequence[str] = (), **keywords: Any) -> Report:
    """Look for counterexamples to the claims with these ids, or to all of the paper's, with Hypothesis and Z3."""
    selection, options, campaign = split(keywords, *_OPTIONS, also=["ids"])
    return _run(select(ids, selection.properties), options, campaign, selection.save)


@documenting(*_OPTIONS)
def table(**keywords: Any) -> Report:
    """Work out the paper's Table 1, with evidence for each cell."""
    selection, options, campaign = split(keywords, *_OPTIONS)
    return as_table(_run(table_claims(selection.properties), options, campaign, selection.save))


def select(ids: str | Sequence[str] = (), properties: Sequence[str] = ()) -> list[str]:
    """The claims with these ids and in these columns, or all of the paper's. An id stands for all beneath it."""
    names = [*([ids] if isinstance(ids, str) else ids), *(table_claims(properties) if properties else ())]
    chosen: list[str] = []
    for name in names:
        beneath = [each for each in CLAIMS if each == name or each.startswith(f"{name.rstrip('/')}/")]
        if not beneath:
            raise InputError(f"{unknown('claim', name, CLAIMS)} (--list shows them all)")
        chosen += beneath
    return list(dict.fromkeys(chosen or (name for name in CLAIMS if not CLAIMS[name].own)))


def file_name(name: str) -> str:
    return f"{name.replace('/', '-')}.json"


def _command_for(name: str, options: ClaimOptions) -> str:
    """The command that tests one claim just as this run does."""
    usual = asdict(ClaimOptions())
    flags = (f" --{key.replace('_', '-')} {value}" for key, value in asdict(options).items() if value != usual[key])
    return f"ceri-verify search claim {name}{''.join(flags)}"


def _sources(names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(OWN if CLAIMS[name].own else PAPER for name in names))


def _work(name: str, options: ClaimOptions) -> list[Result]:
    return [decide(name, options)]


def _run(names: Sequence[str], options: ClaimOptions, campaign: Campaign, save_in: PathLike | None) -> Report:
    """One result for each claim. Each counterexample is saved in the folder as soon as it is found."""
    folder = None if save_in is None else Path(save_in)

    def save(unit: Unit, results: tuple[Result, ...]) -> None:
        if folder is not None and results[0].verdict is Verdict.VIOLATED:
            notes = (*_sources([unit.key]), f"Found by: {_command_for(unit.key, options)}")
            alone = Report(results, f"Counterexample to {unit.key}", notes=notes, settings=settings)
            write_json(folder / file_name(unit.key), alone.to_dict())

    if folder is not None:
        check_writable(folder / file_name(names[0]))
    settings = {key: value for key, value in asdict(options).items() if value is not None}
    settings["timeout"] = f"{options.timeout:g}"
    with Runner(campaign, {"command": "search claim", "claims": list(names), **settings}, noun="claims") as runner:
        done = runner.run([Unit(name, _work, (name, options)) for name in names], save)
    results = tuple(done[name][0] if name in done else runner.unfinished(name, is_claim=True) for name in names)
    notes = _sources(names)
    if folder is not None and (found := sum(each.verdict is Verdict.VIOLATED for each in results)):
        notes.append(f"Saved {counted(found, 'counterexample')} in {folder}; ceri-verify replay rechecks that folder.")
    return Report(results, f"Search against {counted(len(names), 'claim')}", notes=tuple(notes), settings=settings)
