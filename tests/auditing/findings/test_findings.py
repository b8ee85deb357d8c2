"""Saving findings, rerunning them, and the pytest plugin."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import ceri_verify as cv
from benchmarks.faulty_mechanisms_catalogue import FAULTS
from ceri_verify.auditing.regression import rerun
from examples.mechanisms import boston, probabilistic_serial, random_priority, serial_dictatorship
from tests.auditing.helpers import EXAMPLES, FOUR, TWINS, program


def statuses(paths, mechanism, **options):
    return [result.scope["status"] for result in rerun(sorted(paths), mechanism, **options).results]


def test_each_finding_is_one_file_that_replays_and_is_never_replaced(command, tmp_path):
    arguments = ["audit", "sd", "--property", "equal-treatment", "--examples", 10, "--save", tmp_path]
    path = tmp_path / "sd-equal-treatment.json"
    assert f"Recheck: ceri-verify replay {path}" in command(*arguments).out
    first = path.read_text()
    command(*arguments)
    assert list(tmp_path.iterdir()) == [path]
    cv.audit("sd", TWINS, properties=["equal-treatment"], save=tmp_path)
    assert path.read_text() == first and (tmp_path / "sd-equal-treatment-2.json").exists()
    assert command("replay", tmp_path).status == 0
    assert command("audit", "sd", "--save", path).status == 2


def test_a_rerun_says_fixed_or_still_failing(command, tmp_path):
    cv.audit(boston, properties=["strategyproofness", "equal-treatment"], examples=30, save=tmp_path)
    paths = list(tmp_path.iterdir())
    assert statuses(paths, boston) == ["still failing", "still failing"]
    assert statuses(paths, serial_dictatorship) == ["still failing", "fixed"]
    assert statuses(paths, lambda economy: NotImplemented) == ["not decided", "not decided"]
    assert rerun(paths, lambda economy: NotImplemented).exit_status == 3
    assert rerun(paths, lambda economy: 1 / 0).exit_status == 1
    assert command("replay", tmp_path, "--mechanism", "rsd").status == 0
    assert command("replay", tmp_path, "--mechanism", "sd", "-o", tmp_path / "again.json").status == 1
    assert command("replay", tmp_path / "again.json").status == 0


def test_a_rerun_keeps_the_terms_of_the_finding(tmp_path):
    wide = {"goods": {"a": 4}, "agents": [{"name": "p", "count": 2, "ranking": [["a"] * 3, ["a"] * 2, ["a"]]}]}
    cv.audit("ceri-s", wide, properties=["ef1"], epsilon="9/10", save=tmp_path / "wide")
    assert statuses((tmp_path / "wide").iterdir(), "ceri-s") == ["still failing"]
    assert statuses((tmp_path / "wide").iterdir(), "ceri-s", options={"epsilon": "1/4"}) == ["fixed"]
    biased = FAULTS["lottery_numbers_that_collide"].mechanism
    cv.audit(biased, TWINS, properties=["equal-treatment"], sampled=True, save=tmp_path / "drawn")
    assert statuses((tmp_path / "drawn").iterdir(), biased) == ["still failing"]
    assert statuses((tmp_path / "drawn").iterdir(), random_priority) == ["fixed"]


def test_nothing_that_a_file_names_is_run(command, tmp_path):
    mark = tmp_path / "ran"
    reference = program(tmp_path, f"open({str(mark)!r}, 'w'); say({{'allocation': serial(economy)}})")
    cv.audit(random_priority, FOUR, properties=["agreement"], against=reference, save=tmp_path / "found")
    cv.audit(reference, FOUR, properties=["agreement"], against="ps", save=tmp_path / "found")
    mark.unlink()
    assert command("replay", tmp_path / "found").status == 0
    assert statuses((tmp_path / "found").iterdir(), probabilistic_serial) == ["fixed", "not decided"]
    assert not mark.exists()


def test_a_report_without_economies_cannot_be_rerun(tmp_path):
    (path := tmp_path / "r.json").write_text(json.dumps(cv.audit("sd", examples=2).to_dict()))
    with pytest.raises(cv.InputError, match="nothing to rerun"):
        rerun([path], "sd")


def test_the_example_for_pytest_fails_readably_and_collects_what_it_saved(tmp_path):
    cv.audit("rsd", FOUR, properties=["ordinal-efficiency"], save=tmp_path / "findings")
    shutil.copy(EXAMPLES / "test_my_mechanism.py", tmp_path)
    with open(tmp_path / "test_my_mechanism.py", "a") as file:
        file.write("test_more = audit_tests('sd', properties=['equal-treatment'], save=FINDINGS)\n")
        file.write("test_prices = audit_tests(allocate, properties=['equilibrium'])\n")
    command = [sys.executable, "-m", "pytest", "-q", "-p", "ceri_verify.testing", "--ceri-examples", "6"]
    setting = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    out = subprocess.run(command, cwd=tmp_path, env=setting, capture_output=True, text=True, timeout=120).stdout
    assert "2 failed, 4 passed, 1 skipped" in out
    assert "test_saved_findings[rsd-ordinal-efficiency]" in out and "still failing. A trade leaves" in out
    assert "test_more[equal-treatment]" in out and "capacities: a = 1" in out and "Recheck: ceri-verify replay" in out


def test_the_plugin_loads_nothing_else_of_the_package():
    code = "import sys, ceri_verify.testing; print(*sorted(m for m in sys.modules if m.startswith('ceri_verify')))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "ceri_verify",
        "ceri_verify.testing",
        "ceri_verify.version",
    ]


def test_a_fault_that_needs_earlier_requests_is_never_called_fixed(tmp_path):
    answers = {}

    def remembering(economy):
        return answers.setdefault(
            (*(each["name"] for each in economy["agents"]), *economy["goods"]), serial_dictatorship(economy)
        )

    (finding,) = cv.audit(remembering, properties=["feasibility"], save=tmp_path).violations
    assert "depend on earlier requests" in finding.details[-1]
    assert statuses(tmp_path.iterdir(), remembering) == ["not decided"]


def test_giving_nothing_passes_definition_6_only_with_a_warning():
    (result,) = cv.audit(lambda _: {}, properties=["ex-post-efficiency"], examples=10).results
    assert result.verdict == "holds"
    assert any("left units unused" in line for line in result.details)
