import ceri_verify as cv
from tests.auditing.helpers import rejections

GOODS = [f"g{k}" for k in range(12)]
VALUES = {good: 2**12 + 2**k for k, good in enumerate(GOODS)}
ECONOMY = {"goods": dict.fromkeys(GOODS, 1), "agents": [{"name": n, "values": VALUES, "quota": 12} for n in "xy"]}


def test_prices_are_found_without_ruling_out_every_set_of_goods():
    """x holds everything, so y would like each of 4,095 bundles better than her own."""
    report = cv.check(ECONOMY, {"allocation": {"x": GOODS}}, ["ordinal-efficiency"])
    assert report.results[0].verdict == "holds" and not rejections(report)
