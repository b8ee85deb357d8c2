import os
import signal
import threading
import time

import pytest
import z3

from ceri_verify.symbolic.query import OutOfTime, asking


def pigeons(query, holes):
    seated = [[query.flag("seat") for _ in range(holes)] for _ in range(holes + 1)]
    query.require(*map(z3.Or, seated))
    for at, row in enumerate(seated):
        query.require(*(z3.Not(z3.And(pair)) for other in seated[:at] for pair in zip(row, other, strict=True)))


@pytest.mark.parametrize("while_solving", [True, False])
def test_ctrl_c_stops_a_query_and_restores_the_handler(while_solving):
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    interrupt = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt), asking(600) as query:
            pigeons(query, 14)
            interrupt.start()
            while not while_solving:
                query.require(query.flag("more"))
                time.sleep(0.01)
            query.solve()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        interrupt.cancel()
        signal.signal(signal.SIGINT, former)


def test_a_query_that_runs_out_of_time_has_no_answer():
    with pytest.raises(OutOfTime), asking(1) as query:
        pigeons(query, 14)
        query.solve()
