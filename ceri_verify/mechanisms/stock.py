"""Choosing from the units that are left."""

from collections.abc import Mapping

from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.preferences import Preferences, Ranking


def fits(bundle: Bundle, stock: Mapping[str, int]) -> bool:
    previous, units = None, 0
    for good in bundle:
        units = units + 1 if good == previous else 1
        if units > stock[good]:
            return False
        previous = good
    return True


def best_available(preferences: Preferences, stock: Mapping[str, int]) -> Bundle:
    """Her best bundle within the stock. Values are never listed: a good that has run out is priced beyond her."""
    if isinstance(preferences, Ranking):
        for bundle in preferences.bundles:
            if fits(bundle, stock):
                return bundle
        return EMPTY
    return preferences.best_affordable({good: 0 if units else 1 for good, units in stock.items()}, 0)


def take(bundle: Bundle, stock: dict[str, int], times: int = 1) -> None:
    for good in bundle:
        stock[good] -= times
