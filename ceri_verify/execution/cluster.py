"""Workers on a Dask cluster."""

import secrets
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import cloudpickle

from ceri_verify.execution.workers import Results, Shared, Unit
from ceri_verify.model.errors import InputError, Undecided, quote
from ceri_verify.version import __version__

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 60
_POLL_SECONDS = 0.02


class ClusterWorkers:
    """Like `LocalWorkers`. The scheduler gives a lost worker's units to another, so that only the time changes."""

    def __init__(self, address: str, shared: Shared | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('a scheduler needs Dask; from a checkout, run: pip install ".[dask]"') from None
        try:
            self._shared = cloudpickle.dumps(shared)
        except Exception as error:
            raise InputError(f"the mechanism cannot be sent to a cluster ({error}); name it as file.py:f") from None
        if not address.strip():
            raise InputError("scheduler: give an address such as tcp://host:8786")
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"scheduler: cannot reach {quote(address)}: {error}") from None
        self._token = secrets.token_hex(8)
        self._running: dict[Any, Unit] = {}

    def run(self, units: Iterator[Unit], deadline: float) -> Iterator[tuple[Unit, Results]]:
        for position, unit in enumerate(units):
            arguments = (__version__, self._token, self._shared, cloudpickle.dumps(unit))
            self._running[self._client.submit(_do, *arguments, pure=False, priority=-position)] = unit
        while self._running and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            if self._client.status != "running":
                raise Undecided("the connection to the scheduler was lost")
            for future in [each for each in self._running if each.done()]:
                # A result that went down with its worker is computed again.
                with suppress(TimeoutError):
                    results = _results_of(future, self._running[future])
                    yield self._running.pop(future), results

    def close(self) -> None:
        with suppress(Exception):
            self._client.cancel(list(self._running))
            self._client.run(_release, self._token, on_error="ignore", callback_timeout=5)
        self._client.close()


def _results_of(future: Any, unit: Unit) -> Results:
    from distributed import KilledWorker

    try:
        return tuple(cloudpickle.loads(future.result(timeout=5)))
    except (KilledWorker, CancelledError) as error:
        raise Undecided(f"the cluster gave up on {unit.key}: {type(error).__name__}") from None


# What follows runs on the workers. One process does one unit at a time, since Z3 cannot be shared by threads.
_TURN = threading.Lock()
_KEPT: dict[str, tuple[Shared | None, threading.Timer]] = {}


def _do(version: str, token: str, shared_bytes: bytes, unit_bytes: bytes) -> bytes:
    if version != __version__:
        raise InputError(f"a worker has ceri-verify {__version__}, and this machine has {version}")
    with _TURN:
        if token in _KEPT:
            shared, timer = _KEPT.pop(token)
            timer.cancel()
        else:
            shared = cloudpickle.loads(shared_bytes)
        try:
            return bytes(cloudpickle.dumps(cloudpickle.loads(unit_bytes).do(shared)))
        finally:
            # A client that was killed never asks for the release.
            timer = threading.Timer(_IDLE_SECONDS, _release, [token])
            timer.daemon = True
            _KEPT[token] = shared, timer
            timer.start()


def _release(token: str) -> None:
    shared, timer = _KEPT.pop(token, (None, None))
    if timer is not None:
        timer.cancel()
    if shared is not None:
        shared.close()
