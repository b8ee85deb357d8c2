"""Correct code is not blamed for the way in which the audit runs it."""

import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ceri_verify as cv
from ceri_verify.auditing.external.worker.rng import Rng
from ceri_verify.auditing.external.worker.rng_enumeration import enumerate_choices
from examples.mechanisms import serial_dictatorship
from tests.auditing.helpers import SERIAL, TWINS, rejections


def audited(function, economy=TWINS, **options):
    return cv.audit(function, economy, **{"properties": ["feasibility"], **options})


def run_script(folder, text):
    (folder / "script.py").write_text(text)
    return subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True, check=False)


def test_a_thread_pool_that_has_run_is_no_hang():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        report = audited(lambda economy: pool.submit(serial_dictatorship, economy).result(), None, timeout=1.5)
    assert report.exit_status == 0 and report.results[0].scope["examples"] == 200
    assert any("fresh process" in note for note in report.notes)


def test_a_script_whose_global_needs_its_thread(tmp_path):
    script = f"""{SERIAL}
import queue, threading, ceri_verify as cv
TASKS, DONE = queue.Queue(), queue.Queue()
def work():
    while True:
        DONE.put(serial(TASKS.get()))
threading.Thread(target=work, daemon=True).start()
def allocate(economy):
    TASKS.put(economy)
    return DONE.get()
if __name__ == "__main__":
    print(cv.audit(allocate, properties="feasibility", examples=9, timeout=1.5).exit_status)
"""
    assert run_script(tmp_path, script).stdout == "0\n"


def test_a_threaded_solver_works_in_workers(tmp_path):
    script = """
import numpy as np, scipy.optimize as so
from ceri_verify.execution.campaign import Campaign, Runner, Unit
def solve(**options):
    rows = np.random.default_rng(0).integers(1, 30, (5, 12))
    limits = so.LinearConstraint(rows[1:], ub=rows[1:].sum(1) // 2)
    so.milp(-rows[0], constraints=limits, integrality=1, bounds=(0, 1), options=options)
    return ()
solve(threads=4)
with Runner(Campaign(time_budget=60), {}) as runner:
    print(runner.run([Unit("solved", solve)]))
solve()
"""
    pytest.importorskip("scipy.optimize._highspy", reason="an older scipy cannot stop its solver's threads")
    assert run_script(tmp_path, script).stdout == "{'solved': ()}\n"


@pytest.mark.parametrize("fail", [lambda: 1 / 0, lambda: os._exit(9)])
def test_a_crash_that_only_forks_have_is_no_crash(fail):
    def shy(economy):
        return {} if "pytest" not in sys.argv[0] else fail()

    assert audited(shy, None, examples=12, jobs=2).exit_status == 0


def test_a_crash_that_needs_earlier_requests_is_kept():
    calls = []

    def tiring(economy):
        calls.append(1)
        return {} if len(calls) < 15 else 1 / 0

    assert audited(tiring, None, examples=10, shrink=False).violations[0].evidence["kind"] == "crash"


def test_a_death_that_cannot_be_confirmed_is_inconclusive():
    event = threading.Event()
    report = audited(lambda economy: event.is_set() or os._exit(1))
    assert report.exit_status == 3 and "file.py:function" in report.results[0].summary


def test_a_crash_in_a_library_shows_the_users_line():
    def parsing(economy):
        return json.loads("")

    report = audited(parsing)
    mine, library = report.violations[0].details
    assert mine.startswith("test_false_alarms.py") and 'json.loads("")' in mine and library.startswith("decoder.py")
    assert not rejections(report)


CALLS = [
    "uniform(low=0, high=1, size=3)",
    "uniform([0, 1], 2)",
    "uniform(high=2)",
    "random(size=(2, 2), dtype=np.float32)",
    "integers(low=1, high=3, endpoint=True, size=(2, 1), dtype=np.int8)",
    "integers([2, 3])",
    "integers(3, size=0)",
    "choice(a=['x', 'y'])",
    "choice(a=3)",
    "choice(np.int64(3), (1, 2), False)",
    "choice(['x', 'y'], size=2, p=[0.5, 0.5], shuffle=False)",
    "choice(np.eye(2, 3), axis=1)",
    "choice(a=[{}, {}])",
    "permutation(['x', 'y'])",
    "permutation([])",
    "permutation(x=np.eye(2, 3), axis=1)",
    "shuffle(x=np.eye(2, 3), axis=1)",
    "permuted([1, 2])",
    "dirichlet([1, 1])",
    "normal()",
]


@pytest.mark.parametrize("call", CALLS)
def test_rng_answers_as_numpy_does(call):
    ours, theirs = (eval(f"rng.{call}", {"rng": rng, "np": np}) for rng in (Rng(0), np.random.default_rng(0)))
    # What is taken from a list stays a list or an item of it, and a whole number is an int: see test_rng.py.
    assert type(ours) is type(theirs) or call.startswith(("choice(a=", "choice([", "permutation(["))
    assert np.shape(ours) == np.shape(theirs)
    assert np.asarray(ours).dtype == np.asarray(theirs).dtype


def test_rng_keeps_the_signatures_of_random():
    rng = Rng(0)
    assert rng.choice(seq=[["a"]]) == ["a"] and 1 <= rng.uniform(a=1, b=2) <= 2
    assert sorted(rng.permutation([["a"], []]).tolist()) == [[], ["a"]]
    assert [each for *_, each in enumerate_choices(lambda rng: rng.integers(1, 2, endpoint=True), 9)] == [1, 2]


@pytest.mark.parametrize(
    "order",
    [
        lambda rng: rng.uniform(low=0, high=1, size=2).argsort(),
        lambda rng: rng.gumbel(size=2).argsort(),
        lambda rng: rng.rand(2).argsort(),
        lambda rng: np.random.default_rng(rng).permutation(2),
        lambda rng: np.random.Generator.permutation(rng, 2),
    ],
)
def test_other_uses_of_rng_are_sampled(order):
    def lottery(economy, rng):
        return serial_dictatorship(economy, [economy["agents"][k] for k in order(rng)])

    report = audited(lottery, samples=400)
    assert report.exit_status == 0 and len(report.outcome.implementation) == 2


def test_an_unsupported_call_is_our_limit_but_a_rare_crash_is_not():
    report = audited(lambda economy, rng: rng.randint(0, 2, size=2))
    assert report.exit_status == 3 and "does not support" in report.results[0].summary
    assert audited(lambda economy, rng: {} if rng.integers(5000) else int("x"), samples=5).violations


def test_numpy_imported_inside_a_function_is_seeded(tmp_path):
    source = "def draw(economy):\n    import numpy\n    return {'Ann' if numpy.random.rand() < 0.5 else 'Bo': 'a'}\n"
    (tmp_path / "late.py").write_text(source)
    (tmp_path / "early.py").write_text(f"import numpy\n{source}")
    late, early = (audited(f"{tmp_path / name}.py:draw", sampled=True).outcome for name in ("late", "early"))
    assert late.lotteries == early.lotteries


def test_a_system_that_is_not_posix_gets_a_message(tmp_path):
    (tmp_path / "mine.py").write_text(SERIAL)
    script = """
import os, runpy, select, signal, subprocess, sys
for name in "fork forkpty setsid killpg register_at_fork WNOHANG set_blocking getuid sched_getaffinity".split():
    vars(os).pop(name, None)
del select.poll, signal.SIGKILL, signal.SIGALRM, signal.SIGHUP
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios", "grp"]))
for words in (["ps"], ["mine.py:serial"], [f"exec:{sys.executable}"], ["ps", "--jobs=2"], ["ps", "--time-budget=9"]):
    sys.argv = ["ceri-verify", "audit", *words, "--examples=3", "--property=feasibility"]
    try:
        runpy.run_module("ceri_verify", run_name="__main__")
    except SystemExit as ending:
        print("status", ending.code or 0)
"""
    done = run_script(tmp_path, script)
    assert [line[-1] for line in done.stdout.splitlines() if line.startswith("status")] == list("02222"), done.stderr
    assert done.stderr.count("POSIX") == 4 and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    "winner",
    [
        lambda rng: rng.choice(["Ann", "Bo"]).item(),
        lambda rng: ["Ann", "Bo"][rng.choice([[0, 1], [1, 0]]).argmin()],
        lambda rng: rng.choice([["Ann"], ["Bo"]]).tolist()[0],
        lambda rng: rng.permutation(["Ann", "Bo"])[0].item(),
        lambda rng: rng.choice([["Ann"], ["Bo", "Ann"]]).copy().pop(0),
    ],
)
def test_a_choice_from_a_list_has_the_type_that_the_function_needs(winner):
    report = audited(lambda economy, rng: {winner(rng): "a"})
    assert report.exit_status == 0 and [2 * chance for chance, _ in report.outcome.implementation] == [1, 1]


def test_a_rare_crash_of_a_function_that_needs_numpys_types_is_kept():
    report = audited(lambda economy, rng: {} if rng.choice([*range(1, 200), 0]).item() else int("x"), samples=5)
    assert "invalid literal" in str(report.violations[0])
