"""The worker's loop. It answers each line of JSON with one."""

import json
import os
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ceri_verify.auditing.external.line_coverage import measuring
from ceri_verify.auditing.external.worker.batch import Heartbeat, LoadedFunction, answer
from ceri_verify.auditing.external.worker.survey import survey
from ceri_verify.execution.crashes import describe_error
from ceri_verify.execution.loading import load_function
from ceri_verify.model.documents import Document
from ceri_verify.model.errors import InputError


def serve(function: Callable[..., Any] | None = None) -> None:
    """Load the function that the first line names, unless it is given, and answer the lines that follow."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # A forked worker holds the parent's streams, whose buffers must be neither written nor dropped.
    _inherited = sys.stdin, sys.stdout, sys.stderr
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    sys.dont_write_bytecode = True

    write_coverage = measuring()

    def send(line: str) -> None:
        write_coverage()
        replies.write(line.encode() + b"\n")
        replies.flush()

    source = json.loads(requests.readline())
    try:
        loaded = LoadedFunction(function or _load(source))
    except BaseException as error:
        told = describe_error(error, __file__)
        text = f"{told['message']} ({'; '.join(told['details'][-2:])})"
        send(json.dumps({"error": str(error) if isinstance(error, InputError) else text}))
        return
    seeded = loaded.takes_seed or loaded.takes_rng
    send(json.dumps({"options": loaded.options, "required": loaded.required, "seeded": seeded}))
    for line in requests:
        had_numpy = "numpy" in sys.modules
        reply = _reply(loaded, json.loads(line), Heartbeat(send))
        if not had_numpy and "numpy" in sys.modules:
            # The function has just imported numpy, whose generator was not there to be seeded.
            send("")
            reply = _reply(loaded, json.loads(line), Heartbeat(send))
        send(json.dumps(reply))


def _load(source: Mapping[str, str]) -> Callable[..., Any]:
    """`source` is as `load_function` takes it, or holds the "name" of an algorithm in a "library"."""
    if "library" in source:
        from ceri_verify.auditing.external.worker.fairpyx_adapter import fairpyx_mechanism

        return fairpyx_mechanism(source["name"])
    return load_function(source)


def _reply(function: LoadedFunction, request: Document, heartbeat: Heartbeat) -> Document:
    if "economies" in request:
        return {"survey": list(survey(function, request, heartbeat))}
    if request.pop("traced", False):
        from ceri_verify.auditing.external.unknowns.tracing import traced_answer

        return traced_answer(function, request, partial(answer, heartbeat=heartbeat))
    return answer(function, request, heartbeat)
