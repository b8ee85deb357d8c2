import io
import os
import signal
import subprocess
import sys
import time

import pytest

import ceri_verify as cv
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.execution.campaign import Campaign, Progress, Runner, Unit
from ceri_verify.reports import progress_line
from examples.mechanisms import boston, serial_dictatorship
from tests.auditing.helpers import SERIAL, by_name, eventually

PROPERTIES = ["feasibility", "strategyproofness", "equal-treatment"]


def noted(name, log=None, then=None):
    if log:
        with open(log, "a") as file:
            file.write(name)
    if then == "interrupt":
        raise KeyboardInterrupt
    if then == "refuse":
        raise cv.InputError("no such thing")
    if then == "die" or (then == "die once" and log.read_text().count(name) == 1):
        os.kill(os.getpid(), signal.SIGKILL)
    return [Result(name, Verdict.HOLDS, Basis.TESTED, "Fine.")]


def run(units, identity=None, **campaign):
    with Runner(Campaign(**campaign), identity or {}) as runner:
        return list(runner.run(units)), runner.stopped


def test_jobs_change_nothing_in_the_report_or_the_saved_files(tmp_path):
    reports = [cv.audit(boston, properties=PROPERTIES, examples=40, jobs=n, save=tmp_path / str(n)) for n in (1, 3)]
    assert reports[0].to_dict()["results"] == reports[1].to_dict()["results"] and len(reports[0].violations) == 2
    saved = [{path.name: path.read_text() for path in (tmp_path / name).iterdir()} for name in "13"]
    assert saved[0] == saved[1] and len(saved[0]) == 2


def test_a_worker_that_dies_is_replaced_but_not_for_ever(tmp_path):
    units = [Unit("a", noted, ("a", tmp_path / "log", "die once")), Unit("b", noted, ("b",))]
    assert run(units, jobs=2) == (["a", "b"], None)
    with pytest.raises(cv.Undecided, match="3 workers died"):
        run([Unit("a", noted, ("a", None, "die"))], jobs=2)
    with pytest.raises(cv.InputError, match="no such thing"):
        run([Unit("a", noted, ("a", None, "refuse"))], jobs=2)


def test_an_interrupted_campaign_resumes_and_redoes_only_what_is_missing(tmp_path):
    log, journal = tmp_path / "log", tmp_path / "journal"
    units = [Unit(name, noted, (name, log)) for name in "abcd"]
    stopping = [*units[:3], Unit("d", noted, ("d", None, "interrupt"))]
    assert run(stopping, resume=journal) == (["a", "b", "c"], "it was interrupted")
    journal.write_text(journal.read_text().replace('"b", "verdict": "holds"', '"b", "verdict": "violated"')[:-9])
    with pytest.raises(cv.InputError, match="differs in: seed"):
        run(units, {"seed": 1}, resume=journal)
    assert run(units, resume=journal) == (list("abcd"), None)
    assert log.read_text() == "abc" + "bcd" and not journal.exists()


def test_another_file_is_never_taken_for_a_journal(tmp_path):
    (thesis := tmp_path / "thesis.tex").write_text("Chapter 1")
    with pytest.raises(cv.InputError, match="not the record of a campaign"):
        run([], resume=thesis)
    assert thesis.read_text() == "Chapter 1"


def test_a_killed_audit_resumes_to_the_same_report_unless_its_code_changed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    waiting = (
        "    while len(economy['agents']) > 3 and not os.path.exists('go'): open('stuck', 'w'); time.sleep(0.05)\n"
    )
    source = f"import os, time\n{SERIAL}\ndef slow(economy):\n{waiting}    return serial(economy)\n"
    (tmp_path / "mine.py").write_text(source)
    options = {"properties": ["equal-treatment", "ef1"], "examples": 30, "timeout": 99}
    code = f"import ceri_verify as cv; cv.audit('mine.py:slow', resume='journal', **{options})"
    process = subprocess.Popen([sys.executable, "-c", code])
    assert eventually((tmp_path / "stuck").exists)
    process.kill()
    process.wait()
    (tmp_path / "go").touch()
    assert len((tmp_path / "journal").read_text().splitlines()) > 3
    (tmp_path / "mine.py").write_text(source + "# edited\n")
    with pytest.raises(cv.InputError, match="differs in: code"):
        cv.audit("mine.py:slow", resume="journal", **options)
    (tmp_path / "mine.py").write_text(source)
    resumed = cv.audit("mine.py:slow", resume="journal", **options)
    assert resumed.violations and resumed.to_dict() == cv.audit("mine.py:slow", **options).to_dict()


def test_a_time_budget_is_never_a_pass():
    def slow(economy):
        time.sleep(99 * (len(economy["agents"]) > 2))
        return serial_dictatorship(economy)

    report = cv.audit(slow, properties=["feasibility"], time_budget=0.5, timeout=999)
    result = by_name(report)["feasibility"]
    assert report.exit_status == 3 and result.scope["not_run"] > 190 and "time budget of 0.5 s" in result.summary


def test_progress_goes_to_standard_error_once_a_run_is_long(monkeypatch):
    monkeypatch.setattr(progress_line, "_IN_A_LOG", (0.02, 0.02))
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    with progress_line.showing_progress(), Progress("economies", 2000) as line:
        line.done, line.violated = 1200, {"ef1"}
        assert eventually(lambda: "1,200 of 2,000 economies, 1 finding" in sys.stderr.getvalue())


@pytest.mark.parametrize(("option", "name"), [({"jobs": 2}, "--jobs"), ({"time_budget": 5}, "--time-budget")])
def test_a_system_that_cannot_fork_is_told_what_to_leave_out(monkeypatch, option, name):
    monkeypatch.delattr("os.fork")
    with pytest.raises(cv.InputError, match=f"{name} needs a POSIX system"):
        cv.audit("ps", examples=2, **option)


def test_a_cluster_finds_the_same_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    local |= {"scheduler_kwargs": {"dashboard": False}, "local_directory": str(tmp_path)}
    mark = tmp_path / "killed"

    def assassin(economy):
        """Once, in the middle of the run, it kills the worker that this test started and that runs it."""
        if len(economy["agents"]) > 3 and os.getppid() in workers and not mark.exists():
            mark.touch()
            os.kill(os.getppid(), signal.SIGKILL)
        return boston(economy)

    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_port=0, silence_logs=50, **local
    ) as cluster:
        workers = [nanny.pid for nanny in cluster.workers.values()]
        for nanny in cluster.workers.values():
            nanny.auto_restart = False
        options = {"properties": PROPERTIES, "examples": 30}
        spread = cv.audit(assassin, scheduler=cluster.scheduler_address, **options)
    assert mark.exists() and spread.to_dict() == cv.audit(assassin, **options).to_dict()


def test_without_dask_the_install_command_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cv.InputError, match=r'pip install ".\[dask\]"'):
        cv.audit("sd", scheduler="not used")


def named(name):
    return [cv.Result(name, cv.Verdict.HOLDS, cv.Basis.TESTED)]


@pytest.mark.parametrize("jobs", [1, 2])
def test_units_are_made_while_earlier_ones_are_done(jobs):
    made, ahead = [], []

    def units():
        for key in map(str, range(20)):
            made.append(key)
            yield Unit(key, named, (key,))

    with Runner(Campaign(jobs=jobs), {}) as runner:
        done = runner.run(units(), lambda *_: ahead.append(len(made) - len(ahead)))
    assert [results[0].name for results in done.values()] == made and len(made) == 20
    assert max(ahead) <= 2 * jobs and not runner.stopped
