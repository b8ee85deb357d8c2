"""How `ceri` and `ceri-s` treat ties: they honour them where the solver can, and otherwise break them and say so."""

from collections.abc import Callable
from dataclasses import replace

from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.budgets import Budgets
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import TIES_REASON, Outcome
from ceri_verify.model.preferences import Preferences
from ceri_verify.model.values import Values
from ceri_verify.solvers.equilibrium.market import NoEquilibrium
from ceri_verify.solvers.equilibrium.solver import honours_ties, solve_ceri, solve_with_ties
from ceri_verify.solvers.equilibrium.work_limit import WorkLimit

Solver = Callable[[Economy, Budgets, WorkLimit], Outcome]
_Rule = Callable[[Economy, Settings, Solver], Outcome]


def asks_to_break_ties(settings: Settings) -> bool:
    return bool(settings.options.get("break_ties"))


def honouring_ties(rule: _Rule, economy: Economy, settings: Settings) -> Outcome:
    """The outcome of a rule that finds its equilibria with the solver that it is given."""
    if economy.is_strict:
        return rule(economy, settings, solve_ceri)

    def with_broken_ties() -> Outcome:
        return replace(rule(economy.tie_broken(settings.seed), settings, solve_ceri), tie_breaking=settings.seed)

    if asks_to_break_ties(settings):
        return with_broken_ties()
    broken = with_broken_ties() if all(_may_be_strict(agent.preferences) for agent in economy.agents) else None
    if broken and honours_ties(economy, broken):
        return replace(broken, tie_breaking=None)
    if (reason := settings.ties_reason) is None:
        try:
            return rule(economy, settings, solve_with_ties)
        except NoEquilibrium:
            reason = "these budgets have atoms, and admit no CERI in which everybody buys a cheapest of equal bundles"
        except Undecided as error:
            # What follows the first sentence is advice.
            reason = str(error).partition(". ")[0]
    broken = broken or with_broken_ties()
    note = (
        f"The ties could not be honoured, so they were broken first, as by --break-ties: {reason}. "
        "The outcome may be inefficient for the preferences as stated."
    )
    details = {**broken.details, TIES_REASON: reason, "notes": [*broken.details.get("notes", ()), note]}
    return replace(broken, details=details)


def _may_be_strict(preferences: Preferences) -> bool:
    """Values that are too many to list count as tied, although they may have no tie at all."""
    if preferences.is_strict or not isinstance(preferences, Values):
        return preferences.is_strict
    weights = list(preferences.weights.values())
    sums = [a + b for place, a in enumerate(weights[:30]) for b in weights[:place]] if preferences.quota > 1 else []
    return len({0, *weights, *sums}) > len(weights) + len(sums)
