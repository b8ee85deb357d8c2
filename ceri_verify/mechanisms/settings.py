"""The options of mechanisms, and the settings that are read from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, Literal

from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Mechanism, Settings
from ceri_verify.model.budgets import read_budgets
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError
from ceri_verify.model.numbers import read_integer, read_number, show_number
from ceri_verify.model.options import FLAG, JSON, Kind, Options, choice, option, whole
from ceri_verify.model.outcome_document import MAX_SEED


def _read_width(value: object, name: str) -> Fraction:
    if (width := read_number(value, name)) <= 0:
        raise InputError(f"{name}: must be above 0, got {show_number(width)}")
    return width


_WIDTH = Kind("X", read=_read_width)


@dataclass(frozen=True)
class MechanismOptions(Options):
    """The options of the built-in mechanisms. Those that name agents or types are validated against the economy."""

    GROUP = "Options of mechanisms"

    epsilon: Fraction | None = option(
        None,
        _WIDTH,
        "The width of the budget interval.",
        shown="1/(max(m, Δ) + 1), for m goods and bundles of at most Δ units",
    )
    budgets: object = option(None, JSON, "The random budgets.")
    smooth: Fraction | None = option(None, _WIDTH, "Spread each atom of a budget over this width.")
    grid: Literal["paper", "repaired"] = option("paper", choice("paper", "repaired"), "The grid, with zero or without.")
    step: int | None = option(None, whole(1), "The step of the grid.", shown="τ√n, for τ types and n agents")
    offsets: object = option(None, Kind("N,N,...", "commas"), "One grid: an offset for each type.", shown="random")
    priority: object = option(None, Kind("A,B,...", "commas"), "The order in which the agents choose.")
    speeds: object = option(None, JSON, "Each agent's speed schedule.", shown="1")
    samples: int | None = option(None, whole(1), "How many draws to take where exact lotteries are out of reach.")
    break_ties: bool = option(False, FLAG, "Break ties first, by the seed, as the other mechanisms do.")


def option_classes() -> list[type[Options]]:
    """The declarations of every option that a registered mechanism takes."""
    own = (each.own_options for each in MECHANISMS.values() if each.own_options)
    return list(dict.fromkeys([MechanismOptions, *own]))


def mechanisms_taking(keyword: str) -> list[str]:
    """The registered mechanisms that take an option.

    >>> mechanisms_taking("epsilon")
    ['ceri-s', 'aceei']
    """
    return [name for name, each in MECHANISMS.items() if keyword in each.options]


def read_settings(mechanism: Mechanism, economy: Economy | None, seed: int, options: Mapping[str, Any]) -> Settings:
    """Check the options against those that the mechanism takes. An option that is None was not given.

    Without an economy, budgets must be the same for everybody.
    """
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in mechanism.options:
            near = get_close_matches(name, mechanism.options, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"it takes {', '.join(mechanism.options) or 'none'}"
            raise InputError(f"{mechanism.name} has no option {name!r}; {hint}")
    epsilon = MechanismOptions(epsilon=given.pop("epsilon", None)).epsilon
    budgets = read_budgets(given.pop("budgets"), economy or Economy({}, ())) if "budgets" in given else None
    settings = Settings(read_integer(seed, "seed", -MAX_SEED, MAX_SEED), epsilon, budgets, given)
    if mechanism.own_options:
        settings.read(mechanism.own_options)
    return settings
