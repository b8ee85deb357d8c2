"""Start-up and interruption of the command."""

import subprocess
import sys
from pathlib import Path

import pytest

ECONOMY = Path(__file__).parents[2] / "examples/seminars.json"
WITHOUT_POSIX = """
import os, signal, subprocess, sys
for name in ("fcntl", "resource", "termios", "pwd", "grp", "pty", "tty"):
    sys.modules[name] = None
for name in ("fork", "killpg", "setsid", "getpgid", "sched_getaffinity", "WNOHANG"):
    vars(os).pop(name, None)
for name in ("SIGKILL", "SIGHUP", "SIGALRM", "SIGPIPE", "SIGCHLD", "setitimer", "pthread_sigmask"):
    vars(signal).pop(name, None)
from ceri_verify.cli.main import cli, main, run
for name in cli.list_commands(None):
    assert run([name, "--help"]) == 0, name
main()
"""


def test_every_command_starts_without_posix():
    done = subprocess.run([sys.executable, "-c", WITHOUT_POSIX, "convert", ECONOMY], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("wrapper", [None, ImportError, RuntimeError])
def test_ctrl_c_is_inconclusive_even_inside_another_error(wrapper, command, monkeypatch):
    def interrupted(*_):
        try:
            raise KeyboardInterrupt
        finally:
            if wrapper:
                raise wrapper("stopped halfway")

    monkeypatch.setattr("ceri_verify.api.load_economy", interrupted)
    done = command("convert", ECONOMY)
    assert (done.status, done.err.strip()) == (3, "inconclusive: interrupted")


def test_another_error_does_not_pass_for_ctrl_c(command, monkeypatch):
    monkeypatch.setattr("ceri_verify.api.load_economy", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        command("convert", ECONOMY)


def test_the_help_imports_none_of_the_work():
    code = "import sys; from ceri_verify.cli.main import run; run(['--help']); print(*sys.modules, file=sys.stderr)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stderr.split()
    assert {name.split(".")[1] for name in loaded if name.startswith("ceri_verify.")} == {"cli", "model", "version"}
