"""Each refutation says how much it means for the paper, and what is said for and against the paper is so."""

import re
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import pytest

import ceri_verify as cv
from ceri_verify.checks.registry import recheck_result
from ceri_verify.paper.api import file_name
from ceri_verify.paper.claim import Standing
from ceri_verify.paper.claims import CLAIMS, recheck
from ceri_verify.paper.falsification import cells, decide, mappings
from ceri_verify.paper.falsification.for_all import ForAll, falsify
from ceri_verify.paper.options import ClaimOptions
from ceri_verify.strategies.generation import Space
from tests.paper.saved import FOLDER, ROOT, SAVED

READINGS = {name: claim.reading for name, claim in CLAIMS.items() if claim.reading}


def test_every_refutation_of_the_paper_has_a_reading():
    papers = {name: result for name, result in SAVED.items() if not CLAIMS[name].own}
    assert READINGS.keys() == {name for name, result in papers.items() if result.scope.get("paper", "Yes") == "Yes"}


@pytest.mark.parametrize("name", READINGS)
def test_the_file_and_both_pages_give_the_same_standing(name):
    standing = READINGS[name].standing
    assert SAVED[name].summary.endswith(standing)
    answer = {Standing.SURVIVES: "**Yes**", Standing.NOT_CLAIMED: "It refutes nothing"}.get(standing, "No")
    assert re.search(
        rf"(?m)^\| `{name}` \|.*\| {re.escape(answer)}[^|]*\|$", (ROOT / "docs/paper/claims.md").read_text("utf-8")
    )
    sections = re.split(r"(?m)^#+ ", (FOLDER / "README.md").read_text("utf-8"))
    (section,) = (each for each in sections if f"({file_name(name)})" in each)
    words = {Standing.SURVIVES: "survives", Standing.NOT_CLAIMED: "refutes nothing"}.get(standing, "does not survive")
    assert f"**This {words}" in section


def test_the_first_line_says_when_the_paper_is_not_refuted():
    assert "refutes nothing that the paper says" in decide("aceei-is-rsd-approximate", ClaimOptions()).summary
    across = SAVED["table-1/aceei/ef1"]
    assert across.scope["agrees"] and "second reading" in across.summary and "DIFFERS" not in across.summary
    assert cv.check(across.economy, across.outcome, ["ef1-per-draw"]).results[0].verdict == "holds"


def test_the_remark_of_section_2_fails_with_complete_rankings_too():
    rankings, halves = {"p1": "abc", "p2": "acb", "p3": "bca"}, {"p1": "ab", "p2": "ac", "p3": "bc"}
    agents = [{"name": name, "ranking": list(ranking)} for name, ranking in rankings.items()]
    economy = cv.load_economy({"goods": dict.fromkeys("abc", 1), "agents": agents})
    outcome = cv.Outcome({name: {(good,): Fraction(1, 2) for good in goods} for name, goods in halves.items()})
    parts = cv.check(economy, outcome, ["ordinal-efficiency", "ordinal-envy-freeness"]).results
    witness = {"kind": "unequal-chances", "good": "b", "buyer": "p1", "other": "p3"}
    recheck_result(
        replace(SAVED["envy-free-same-budgets"], economy=economy, outcome=outcome, parts=parts, evidence=witness)
    )


def test_the_prices_of_bps_are_right_for_sets():
    sets = Space(("sets",), max_agents=3, max_goods=4, max_bundle=3, min_capacity=1, max_capacity=2)
    result = falsify(ForAll(mappings._bps_as_printed, sets, examples=300), "0")
    assert result.verdict == "holds" and result.scope.examples > 20


@pytest.mark.parametrize("name", SAVED)
def test_the_kernel_says_what_a_counterexample_cannot_show(name):
    result = SAVED[name]
    trusted = getattr(recheck(result, result.economy, result.outcome), "trusted", "")
    assert ("selects these equilibria" in trusted) == name.startswith(("table-1/aceei", "table-1/ceri", "ties/"))
    assert ("larger markets" in trusted) == name.startswith("ceri-l")


def test_the_cells_of_ceri_s_leave_it_no_choice_of_epsilon(monkeypatch):
    given = []

    def solve(economy, mechanism, **options):
        given.append(options["epsilon"] * len(economy.goods))
        return cv.solve(economy, mechanism, **options)

    monkeypatch.setattr(cells, "solve", solve)
    for name in ("ef1", "strategyproofness-in-the-large"):
        decide(f"table-1/ceri-s/{name}", ClaimOptions(examples=5, timeout=0))
    assert 0 < max(given) < 1


def test_a_search_leaves_nothing_in_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.delenv("HYPOTHESIS_STORAGE_DIRECTORY", raising=False)
    subprocess.run(
        [sys.executable, "-m", "ceri_verify", "search", "claim", "existence", "--examples", "20"],
        cwd=tmp_path,
        check=True,
    )
    assert not list(tmp_path.iterdir())
