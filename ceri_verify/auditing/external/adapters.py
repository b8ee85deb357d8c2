"""Turning the name of a mechanism, or a function, into something that can be run."""

import os
import shlex
import shutil
from collections.abc import Mapping, Sequence
from contextlib import closing
from fractions import Fraction
from typing import Any

from ceri_verify.auditing.configuration import MechanismSpec
from ceri_verify.auditing.external.declarations import whole_lotteries
from ceri_verify.auditing.external.fingerprints import digests_of_files, digests_of_function, module_files
from ceri_verify.auditing.external.functions import Function
from ceri_verify.auditing.external.mechanism import ExternalMechanism, Request
from ceri_verify.auditing.external.programs import Program
from ceri_verify.execution.loading import source_of
from ceri_verify.formats.mechanism_tables import saved_mechanism
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Mechanism, Settings
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.outcome import Outcome
from ceri_verify.strategies.generation import RANKED_DOMAINS

_SECONDS, _SAMPLES = 60, 2000
_SCRIPT_ENDINGS = (".py", ".js", ".mjs", ".pl", ".rb", ".sh", ".R", ".jl")
_OTHER_FORMS = "your own goes by file.py:function, module:function, exec:COMMAND or fairpyx:NAME"


def load_mechanism(spec: MechanismSpec, *, sampled: bool = False) -> Mechanism:
    """A built-in mechanism or an external one. Call its `close` when done.

    An external one raises `MechanismFailure` when it misbehaves. If it is sampled, or has more than `_SAMPLES` ways
    through its random choices, its outcomes are frequencies over that many draws.
    """
    opened = open_mechanism(spec, sampled, _SECONDS)
    if isinstance(opened, Mechanism):
        return opened

    def rule(economy: Economy, settings: Settings) -> Outcome:
        outcome, _, non_fatal_fault = opened.answer(Request(economy, settings, _SAMPLES, _SAMPLES))
        if non_fatal_fault:
            raise non_fatal_fault
        return whole_lotteries(outcome)

    return opened.as_mechanism(rule)


def built_in(spec: MechanismSpec | None) -> Mechanism | None:
    """The mechanism, if it runs in this process."""
    if isinstance(spec, str):
        return saved_mechanism(spec) or MECHANISMS.get(spec)
    return spec if isinstance(spec, Mechanism) else None


def open_mechanism(
    spec: MechanismSpec, sampled: bool, timeout: float, tolerance: Fraction | None = None, reserve: bool = False
) -> Mechanism | ExternalMechanism:
    """Raises `InputError` if the mechanism cannot be loaded."""
    if mechanism := built_in(spec):
        if sampled:
            raise InputError(f"{mechanism.name} gives its lotteries itself; --sampled is for draw-only mechanisms")
        return mechanism
    terms = sampled, timeout, tolerance, reserve
    if callable(spec):
        return Function(getattr(getattr(spec, "func", spec), "__name__", type(spec).__name__), spec, *terms)
    if not isinstance(spec, str):
        raise InputError(f"mechanism={quote(spec)} must be a name or a function")
    if spec.startswith("exec:"):
        return Program(spec, _command(spec), *terms)
    return Function(spec, _source(spec), *terms)


def options_of(spec: MechanismSpec) -> tuple[str, ...]:
    """The names of a mechanism's own options. An external one is loaded to find them."""
    with closing(load_mechanism(spec)) as mechanism:
        return mechanism.options


def default_domains(*specs: MechanismSpec | None) -> tuple[str, ...]:
    """The kinds of preferences to generate, so that all of these mechanisms can be expected to take them."""
    given = [spec for spec in specs if spec is not None]
    if any(each and each.unit_demand_only for each in map(built_in, given)):
        return ("unit",)
    if any(map(_is_fairpyx, given)):
        return ("values",)
    return RANKED_DOMAINS if all(map(built_in, given)) else ("unit",)


def default_timeout(spec: MechanismSpec, economies: Sequence[Economy], options: Mapping[str, Any]) -> float:
    """Seconds for one answer: 5, and 1 more for each 100 pairs of an agent and a good, up to 10 minutes."""
    seconds = min(600, 5 + max((each.size * len(each.capacities) for each in economies), default=0) // 100)
    # Course Match spends all of the time that it is given.
    spent = options.get("time") if _is_fairpyx(spec) else 0
    return seconds + (float(spent) if isinstance(spent, int | float) else 0)


def _is_fairpyx(spec: MechanismSpec) -> bool:
    return isinstance(spec, str) and spec.startswith("fairpyx:")


def _command(spec: str) -> list[str]:
    try:
        words = shlex.split(spec.removeprefix("exec:"))
    except ValueError as error:
        raise InputError(f"{spec}: cannot split the command: {error}") from None
    if not words:
        raise InputError("exec: needs a command, as in 'exec:node mechanism.js'")
    if shutil.which(words[0]) is None:
        if not os.path.isfile(words[0]):
            raise InputError(f"{spec}: there is no program {quote(words[0])}")
        raise InputError(f"{spec}: {quote(words[0])} cannot be run by itself; name its interpreter before it")
    if words[1:] and words[1].endswith(_SCRIPT_ENDINGS) and words[1][0] != "-" and not os.path.exists(words[1]):
        raise InputError(f"{spec}: there is no file {quote(words[1])}")
    return words


def _source(spec: str) -> dict[str, str]:
    place, _, name = spec.rpartition(":")
    if not place or not name:
        if spec.rstrip(":").endswith(".py"):
            raise InputError(f"{spec}: name the function too, as in {spec.rstrip(':')}:allocate")
        raise InputError(f"{unknown('mechanism', spec, MECHANISMS)} ({_OTHER_FORMS})")
    return {"library": place, "name": name} if place == "fairpyx" else source_of(spec)


def code_digests(spec: MechanismSpec | None) -> list[str]:
    """What tells one version of a function or a program from another, so that a campaign does not mix the two."""
    if callable(spec) and not isinstance(spec, Mechanism):
        return digests_of_function(spec)
    if isinstance(spec, str) and spec.startswith("exec:"):
        return digests_of_files(_command(spec))
    place = spec.rpartition(":")[0] if isinstance(spec, str) else ""
    return digests_of_files([place, *module_files(place, os.getcwd())]) if place else []
