import sys

import pytest

from ceri_verify.execution import ipc

ECHO = [sys.executable, "-I", "-S", "-u", "-c", "while True: print(input())"]


def test_a_child_that_was_interrupted_gets_no_further_request(monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    supervisor = ipc.Supervisor()
    try:
        child = supervisor.start(ECHO)
        assert child.ask(b"first", 60) == b"first"
        assert supervisor.child is child
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(child, "_first_line", interrupted)
            child.ask(b"second", 60)
        assert supervisor.child is None
    finally:
        supervisor.close()
