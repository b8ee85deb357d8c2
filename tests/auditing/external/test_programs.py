"""The exec protocol, and what happens to processes."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

import ceri_verify as cv
from tests.auditing.helpers import (
    EXAMPLES,
    FOUR,
    SERIAL,
    TWINS,
    by_name,
    eventually,
    is_gone,
    program,
    rejections,
    size,
)

ANSWER = 'say({"allocation": serial(economy)})'


def audited(spec, economy=TWINS, **options):
    return cv.audit(spec, economy, **{"properties": ["feasibility"], **options})


def test_a_request_has_explicit_agents_and_the_process_is_kept(tmp_path):
    log = tmp_path / "log"
    spec = program(tmp_path, f"print(os.getpid(), line, end='', file=open({str(log)!r}, 'a'), flush=True)\n{ANSWER}")
    assert audited(spec, FOUR, seed=7).exit_status == 0
    pids, requests = zip(*(line.split(" ", 1) for line in log.read_text().splitlines()), strict=True)
    request = json.loads(requests[0])
    assert request["seed"] == 7 and request["economy"]["agents"][1] == {"name": "x#2", "ranking": [["a"], ["b"]]}
    assert len(pids) > 1 and len(set(pids)) == 1 and is_gone(int(pids[0]))


@pytest.mark.parametrize("ending", ["break", "os._exit(1)", "time.sleep(0.02); break"])
def test_a_program_that_exits_after_its_reply_is_restarted(tmp_path, ending):
    assert audited(program(tmp_path, f"{ANSWER}\n{ending}"), None, examples=3).exit_status == 0


@pytest.mark.parametrize(
    ("body", "kind", "words"),
    [
        ("raise KeyError('seat')", "crash", "KeyError: 'seat'"),
        ("os.kill(os.getpid(), 9)", "crash", "killed by signal 9"),
        ("sys.exit(0)", "crash", "exited with status 0"),
        ("print('thinking', flush=True)", "malformed", "not valid JSON"),
        ("os.write(1, b'\\xff\\n')", "malformed", "no outcome"),
        ("say({})", "malformed", "give one of"),
        ("say([])", "malformed", "expected an object"),
        ("print('[' * 10**5, flush=True)", "malformed", "nest"),
        ("say({'lotteries': {'Ann': [{'bundle': ['a'], 'probability': float('nan')}]}})", "malformed", "finite"),
        ("print(json.dumps({'allocation': {}}, indent=1), flush=True)", "malformed", "more than one line"),
        ("while True: os.write(1, b'x' * 65536)", "malformed", "no end of line"),
        ("n = globals().get('n', 0) + 1; say({'allocation': {'Ann': 'ab'[n % 2]}})", "nondeterministic", "different"),
    ],
)
def test_misbehaviour_is_a_finding_with_its_economy(tmp_path, body, kind, words):
    report = audited(program(tmp_path, body))
    finding = by_name(report)["well-behaved"]
    assert (report.exit_status, finding.evidence["kind"], finding.economy) == (1, kind, cv.load_economy(TWINS))
    assert words in " ".join([finding.summary, *finding.details])
    assert by_name(report)["feasibility"].verdict == "inconclusive" and not rejections(report)


@pytest.mark.parametrize("body", ["time.sleep(99)", "while True: print(flush=True); time.sleep(0.01)"])
def test_silence_or_blank_lines_are_a_hang(tmp_path, body):
    assert audited(program(tmp_path, body), timeout=0.15).violations[0].evidence["kind"] == "hang"


def test_a_hang_is_shrunk_and_does_not_hide_another_fault(tmp_path):
    body = "if len(economy['agents']) > 2: time.sleep(99)\n"
    body += "say({'allocation': {economy['agents'][0]['name']: list(economy['goods'])}})"
    results = by_name(audited(program(tmp_path, body), None, timeout=0.5, examples=8, max_agents=3, max_goods=2))
    assert size(results["well-behaved"]) == (3, 1) and "within 0.5 s" not in results["feasibility"].summary
    assert size(results["feasibility"]) == (1, 1)


def test_a_flood_on_standard_error_and_a_large_request_do_not_block(tmp_path):
    economy = {"goods": {"a": 1}, "agents": [{"name": "p", "count": 3000, "ranking": ["a"]}]}
    spec = program(tmp_path, ANSWER, loop="sys.stderr.write('x' * 10**6)\nfor line in sys.stdin:")
    assert audited(spec, economy).exit_status == 0


def test_sampled_draws_must_follow_the_seed(tmp_path):
    report = audited(
        program(tmp_path, "say({'allocation': {'Ann': 'ab'[os.urandom(1)[0] % 2]}})"), sampled=True, samples=50
    )
    assert by_name(report)["feasibility"].verdict == "holds"
    assert [each.evidence["kind"] for each in report.violations] == ["nondeterministic"]


def family(tmp_path, then):
    """A program that starts two children, one in a session of its own, and writes down all three."""
    pids = tmp_path / "pids"
    start = (
        "[subprocess.Popen(['sleep', '99'], start_new_session=apart).pid for apart in (False, sys.platform == 'linux')]"
    )
    body = (
        f"if len(economy['agents']) > 1:\n    print(os.getpid(), *{start}, file=open({str(pids)!r}, 'a'), flush=True)"
    )
    return program(tmp_path, f"{body}\n    {then}\nsay({{'allocation': {{'p1': list(economy['goods']) * 2}}}})"), pids


def test_children_and_grandchildren_are_ended(tmp_path):
    spec, pids = family(tmp_path, "pass")
    audited(spec, None, examples=4, shrink=False, properties=["feasibility", "well-behaved"])
    assert eventually(lambda: all(is_gone(int(pid)) for pid in pids.read_text().split()))


@pytest.mark.parametrize(("stop", "jobs"), [(signal.SIGINT, 1), (signal.SIGINT, 2), (signal.SIGKILL, 2)])
def test_a_stopped_audit_keeps_its_findings_and_leaves_no_process(tmp_path, stop, jobs):
    spec, pids = family(tmp_path, "time.sleep(99)")
    arguments = ["audit", spec, "--timeout", "99", "--json", "--jobs", str(jobs), "--save", str(tmp_path / "found")]
    process = subprocess.Popen(
        [sys.executable, "-m", "ceri_verify", *arguments],
        stdout=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    assert eventually(lambda: pids.exists() and pids.read_text())
    assert eventually(lambda: [path for path in (tmp_path / "found").glob("*.json") if path.stat().st_size])
    os.killpg(process.pid, stop)
    out, _ = process.communicate(timeout=60)
    assert eventually(lambda: all(is_gone(int(pid)) for pid in pids.read_text().split()))
    (saved,) = (tmp_path / "found").glob("*.json")
    assert not rejections(json.loads(saved.read_text()))
    if stop == signal.SIGINT:
        verdicts = {each["property"]: each["verdict"] for each in json.loads(out)["results"]}
        assert (process.returncode, verdicts.pop("feasibility"), set(verdicts.values())) == (
            1,
            "violated",
            {"inconclusive"},
        )


def test_a_file_gives_the_same_report_whatever_the_hash_seed(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("def first(economy):\n    return {'p': next(iter(set(economy['goods'])))}\n")
    economy = {"goods": dict.fromkeys("abcdefgh", 1), "agents": [{"name": "p", "ranking": list("abcdefgh")}]}
    reports = []
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        reports.append(audited(f"{tmp_path}/mine.py:first", economy).to_dict())
    assert reports[0] == reports[1] and os.listdir(tmp_path) == ["mine.py"]


def test_a_module_is_found_in_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(SERIAL)
    monkeypatch.chdir(tmp_path)
    assert audited("mine:serial").exit_status == 0


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("ceri_s", "did you mean 'ceri-s'"),
        ("absent.py:f", "there is no file 'absent.py'"),
        ("mine.py", "name the function too"),
        ("mine.py:seral", "did you mean 'serial'"),
        ("broken.py:f", "SyntaxError"),
        ("absent_module:f", "there is no module"),
        ("exec:", "needs a command"),
        ("exec:./absent", "there is no program"),
        ("exec:./mine.py", "name its interpreter"),
        (f"exec:{sys.executable} absent.py", "there is no file"),
        ("fairpyx:round_robin", 'pip install ".[fairpyx]"'),
    ],
)
def test_a_mechanism_that_cannot_be_loaded_is_bad_usage(tmp_path, monkeypatch, command, spec, words):
    (tmp_path / "mine.py").write_text(SERIAL)
    (tmp_path / "broken.py").write_text("def f(:\n")
    (tmp_path / "fairpyx.py").write_text("raise ImportError('not here')\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    result = command("audit", spec)
    assert (result.status, result.out) == (2, "") and words in result.err


@pytest.mark.skipif(shutil.which("node") is None, reason="node is not installed")
def test_the_javascript_example_is_random_serial_dictatorship():
    spec = f"exec:node {EXAMPLES / 'lottery.js'}"
    report = audited(spec, FOUR, sampled=True, samples=500, against="rsd", properties=["ordinal-efficiency"])
    assert [(each.verdict, each.basis) for each in report.results] == [
        ("violated", "statistical"),
        ("holds", "statistical"),
    ]
    assert not rejections(report)
