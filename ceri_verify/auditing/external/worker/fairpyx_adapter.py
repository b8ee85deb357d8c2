"""The algorithms of fairpyx as mechanisms. This runs in the worker process, whose string hashes are fixed."""

import inspect
import random
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ceri_verify.auditing.external.unknowns.values import SymbolicValue, int_or_float
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import InputError, NotApplicable, quote, unknown
from ceri_verify.model.values import Values

_OTHER_NAMES = {"course_match": "course_match_algorithm"}
_PAIRS_A_SECOND = 400


def fairpyx_mechanism(name: str) -> Callable[..., Any]:
    """The algorithm as a function of an economy and a seed. Its other parameters become options."""
    try:
        import fairpyx
    except ImportError as error:
        raise InputError(f'fairpyx is missing ({error}); from a checkout, run: pip install ".[fairpyx]"') from None
    algorithms = {
        key: each
        for key, each in vars(fairpyx.algorithms).items()
        if inspect.isfunction(each) and next(iter(inspect.signature(each).parameters), "").startswith("alloc")
    }
    algorithm = algorithms.get(_OTHER_NAMES.get(name, name))
    if algorithm is None:
        raise InputError(unknown("fairpyx algorithm", name, [*algorithms, *_OTHER_NAMES]))
    _, *parameters = inspect.signature(algorithm).parameters.values()
    is_course_match = algorithm.__name__ == _OTHER_NAMES["course_match"]

    def run(economy: Economy, seed: int, **options: Any) -> Any:
        import numpy

        random.seed(seed)
        numpy.random.seed(random.getrandbits(32))
        defaults = _course_match_options(economy) if is_course_match else {}
        return fairpyx.divide(algorithm, instance=fairpyx.Instance(**_instance(economy)), **defaults | options)

    own = list(inspect.signature(run).parameters.values())[:2]
    options = [
        each.replace(kind=each.KEYWORD_ONLY, default=None if is_course_match else each.default)
        for each in parameters
        if each.kind is each.POSITIONAL_OR_KEYWORD and each.name != "seed"
    ]
    run.__signature__ = inspect.Signature([*own, *options])  # type: ignore[attr-defined]
    return run


def _course_match_options(economy: Economy) -> dict[str, Any]:
    """Budgets that differ a little, in a seeded order; and a time to suit the size, since all of it is spent."""
    names = random.sample([agent.name for agent in economy.agents], len(economy.agents))
    budget = {name: 1 + place / (10 * len(names)) for place, name in enumerate(names)}
    return {"budget": budget, "time": min(30.0, len(names) * len(economy.goods) / _PAIRS_A_SECOND)}


def _instance(economy: Economy) -> dict[str, Any]:
    """A good that an agent does not accept becomes a conflict of hers."""
    profile = {agent.name: _as_values(agent) for agent in economy.agents}
    values = {name: dict(each.values) for name, each in profile.items()}
    rivals = Values((), 0, economy.conflicts).rivals
    return {
        "valuations": {
            name: {good: _number(own.get(good, 0)) for good in economy.goods} for name, own in values.items()
        },
        "agent_capacities": {name: each.quota for name, each in profile.items()},
        "item_capacities": dict(economy.capacities),
        "agent_conflicts": {name: set(economy.goods) - own.keys() for name, own in values.items()},
        "item_conflicts": {good: set(rivals.get(good, ())) for good in economy.goods},
    }


def _as_values(agent: Agent) -> Values:
    preferences = agent.preferences
    if isinstance(preferences, Values):
        return preferences
    if preferences.max_size > 1:
        raise NotApplicable(f"fairpyx needs values, or rankings of single goods, and {quote(agent.name)} ranks bundles")
    ranked = preferences.listed().bundles
    return Values(tuple(sorted((bundle[0], Fraction(preferences.score(bundle))) for bundle in ranked)), 1)


def _number(value: Fraction | int | SymbolicValue) -> float | SymbolicValue:
    if isinstance(value, SymbolicValue):
        return int_or_float(value)
    return int(value) if value.denominator == 1 else float(value)
