import json
import signal
import subprocess
import sys

import pytest

import ceri_verify as cv
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.symbolic import search_mechanism
from ceri_verify.symbolic.core import query
from ceri_verify.symbolic.existence import search, solving
from ceri_verify.symbolic.existence.options import DEMANDS
from tests.symbolic.existence.questions import EF, EF1, EQUAL, EX_POST, NEAR, OE, SP, WEAK_SP, copy_of, searched

THREE = {"agents": 3, "goods": 3, "complete": True}
BUNDLES = ["--property", OE, "--property", SP, "--property", EQUAL, "--agents", 2, "--goods", 2, "--max-bundle", 2]


@pytest.mark.parametrize(
    ("properties", "options", "verdict"),
    [
        ((OE, SP, EQUAL), THREE, "holds"),
        ((OE, SP, EQUAL), {"max_bundle": 2}, "violated"),
        ((OE, EF, WEAK_SP), THREE, "holds"),
        ((OE, EF, WEAK_SP), THREE | {"with_ties": True}, "violated"),
        ((OE, EF, NEAR), {"max_bundle": 2, "kappa": 0}, "violated"),
        ((OE, EF, NEAR), {"max_bundle": 2, "kappa": 1}, "holds"),
        ((OE, SP), {"max_bundle": 2, "anonymous": True}, "violated"),
        ((OE, SP), {"max_bundle": 2, "neutral": True}, "holds"),
    ],
)
def test_known_answers_are_rechecked_in_full(properties, options, verdict):
    report = searched(*properties, **options)
    assert [(each.name, each.verdict) for each in report.results] == [("mechanism-exists", verdict)]
    assert cv.replay(copy_of(report), strict=True).exit_status == 0


@pytest.mark.parametrize("name", [name for name, each in MECHANISMS.items() if each.is_feasible])
def test_the_solver_finds_the_promises_of_a_built_in_mechanism_possible(name, monkeypatch):
    monkeypatch.setattr(search, "built_in_tables", lambda *_: ())
    promises = tuple(sorted(set(MECHANISMS[name].promises) & set(DEMANDS)))
    domains = [{"agents": 3, "capacity": 2}, {"goods": 3, "complete": True}, {"max_bundle": 2, "complete": True}]
    for options in domains[: 2 if MECHANISMS[name].unit_demand_only else 3] if promises else ():
        assert search_mechanism(promises, **{"agents": 2, "goods": 2} | options).exit_status == 0


@pytest.mark.parametrize("properties", [(OE, EF, WEAK_SP), (EX_POST, EQUAL, SP), (SP, NEAR)])
def test_a_built_in_mechanism_spares_the_search(properties, monkeypatch):
    monkeypatch.setattr(query, "check", None)
    assert search_mechanism(properties, **THREE).exit_status == 0
    assert "promises these" in search_mechanism(properties, agents=4, goods=4).results[0].summary


def test_the_proof_says_which_properties_it_needs():
    (result,) = searched(OE, EX_POST, EF, EF1, max_bundle=2, kappa=0).results
    assert result.evidence.needs == (OE, EX_POST, EF)
    assert "does not need ef1" in str(result)


def test_the_first_line_names_the_symmetry_that_was_assumed():
    (result,) = searched(OE, SP, max_bundle=2, anonymous=True).results
    assert result.label == "VIOLATED (exact) [assuming anonymity]"
    assert searched(OE, SP, EQUAL, **THREE).results[0].label == "HOLDS (exact)"


@pytest.mark.parametrize(
    "size", [{"agents": 5, "goods": 5}, {"agents": 2, "goods": 6, "max_bundle": 6}, {"agents": 99}]
)
def test_a_search_that_is_too_large_asks_no_solver(size, monkeypatch):
    monkeypatch.setattr(query, "check", None)
    report = search_mechanism([OE], **{"goods": 2} | size)
    assert report.exit_status == 3
    assert "too large" in report.results[0].summary


@pytest.mark.parametrize(
    ("properties", "known"), [((OE, SP), "serial dictatorship has"), ((OE, EF, EF1, EX_POST), "promises these")]
)
def test_a_search_that_can_end_in_neither_a_table_nor_a_proof_asks_no_solver(properties, known, monkeypatch):
    monkeypatch.setattr(query, "check", None)
    (result,) = search_mechanism(properties, agents=4, goods=4).results
    assert result.verdict == "inconclusive" and known in result.summary


def test_a_proof_is_still_sought_where_a_table_would_be_too_large(monkeypatch):
    """The second conflict is at a profile far from any unanimous one, where only the symmetric proof leads."""
    monkeypatch.setattr(search, "MOST_ROWS", 100)
    small = {"agents": 2, "goods": 2, "max_bundle": 2}
    assert search_mechanism([OE, SP], anonymous=True, **small).exit_status == 1
    assert search_mechanism([OE, EF, NEAR], kappa=0, **small).exit_status == 1


def test_a_part_of_the_domain_shows_no_mechanism(monkeypatch):
    monkeypatch.setattr(search, "MOST_ROWS", 8)
    (result,) = search_mechanism([OE, EF], agents=3, goods=3, neutral=True).results
    assert result.verdict == "inconclusive" and "show no contradiction" in result.summary


def test_a_search_out_of_time_is_inconclusive():
    (result,) = search_mechanism([OE, SP, EQUAL], agents=4, goods=4, timeout=1e-9).results
    assert (result.verdict, result.summary) == ("inconclusive", "No answer: the time ran out.")


def test_ctrl_c_stops_the_search(monkeypatch, request):
    # A shell starts a background job with Ctrl-C ignored.
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, former))
    monkeypatch.setattr(solving.Switchboard, "require", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        search_mechanism([OE], agents=2, goods=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--agents", 2, "--goods", 2], "needs --property"),
        (["--property", OE, "--agents", 2], "--goods"),
        (["--property", "ef2", "--agents", 2, "--goods", 2], "ef1"),
        (["--property", OE, "--agents", 0, "--goods", 2], "agents"),
        (["--property", OE, "--agents", 2, "--goods", 2, "--kappa", 0], "near-feasibility"),
    ],
)
def test_bad_options_are_explained(command, arguments, message):
    run = command("search", "mechanism", *arguments)
    assert run.status == 2
    assert message in run.err


def test_the_proof_is_shown_and_saved_and_replays_with_no_solver(command, tmp_path):
    proof, page = tmp_path / "proof.json", tmp_path / "proof.html"
    run = command("search", "mechanism", *BUNDLES, "-o", proof, "-o", page)
    witness = json.loads(proof.read_text("utf-8"))["results"][0]["witness"]
    assert run.status == 1
    for text in (run.out, page.read_text("utf-8")):
        assert f"Step {len(witness['steps'])}" in text
        assert "cannot raise her chance of" in text
    program = (
        "import sys; from ceri_verify.cli.main import run; status = run(['replay', '--strict', sys.argv[1]]);"
        "sys.exit(status or any(name in sys.modules for name in ('z3', 'scipy', 'flint')))"
    )
    assert subprocess.run([sys.executable, "-c", program, proof], capture_output=True).returncode == 0
