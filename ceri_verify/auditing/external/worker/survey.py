"""A survey: the answers on many economies at once, as an exhaustive audit asks for them."""

import random
import sys
from collections.abc import Iterator
from typing import Any

from ceri_verify.auditing.external.worker.batch import Heartbeat, LoadedFunction, answer, seed_globals
from ceri_verify.model.documents import Document

# A call that drew from a global generator is made so many times more.
_REPEATS_IF_DRAWN = 16


def _next_global_draws() -> tuple[float, float | None]:
    numpy = sys.modules.get("numpy")
    return random.random(), numpy.random.random() if numpy else None


def survey(function: LoadedFunction, request: Document, heartbeat: Heartbeat) -> Iterator[Any]:
    """For each economy what `Surveyed` describes. No draws are taken, so a sample counts as no answer."""
    seed_globals(f"{request['seed']}:0")
    untouched = _next_global_draws()

    def ask(economy: Document, attempt: int) -> Document:
        return answer(function, request | {"economy": economy, "attempt": attempt}, heartbeat)

    for place, economy in enumerate(request.pop("economies")):
        first = ask(economy, 0)
        drew = first.get("replies") and _next_global_draws() != untouched
        again = (ask(economy, 1 + k) for k in range(_REPEATS_IF_DRAWN if drew else place % request["spacing"] == 0))
        last = next((each for each in again if each != first), first)
        if failure := first.get("failure") or last.get("failure"):
            yield failure["message"]
        elif bool(first.get("replies")) != bool(last.get("replies")):
            yield "it gave different answers to the same request"
        elif first.get("replies") and not (first["change"] or last["change"]):
            yield [first["replies"], *[last["replies"]] * (last is not first)]
        else:
            yield []
