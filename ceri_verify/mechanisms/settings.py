"""Settings from what a user gives."""

from collections.abc import Mapping
from typing import Any

from ceri_verify.mechanisms.base import Mechanism, Settings
from ceri_verify.model.budgets import read_budgets
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError
from ceri_verify.model.numbers import read_integer, read_number, show_number
from ceri_verify.model.outcome_document import MAX_SEED


def read_settings(mechanism: Mechanism, economy: Economy | None, seed: int, options: Mapping[str, Any]) -> Settings:
    """Check the options against those that the mechanism takes. An option that is None was not given.

    Without an economy, budgets must be the same for everybody.
    """
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in mechanism.options:
            takes = ", ".join(mechanism.options) or "none"
            raise InputError(f"{mechanism.name} has no option {name!r}; it takes {takes}")
    epsilon = read_number(given.pop("epsilon"), "epsilon") if "epsilon" in given else None
    if epsilon is not None and epsilon <= 0:
        raise InputError(f"epsilon: must be above 0, got {show_number(epsilon)}")
    budgets = read_budgets(given.pop("budgets"), economy or Economy({}, ())) if "budgets" in given else None
    return Settings(read_integer(seed, "seed", -MAX_SEED, MAX_SEED), epsilon, budgets, given)
