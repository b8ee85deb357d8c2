"""The calls of a function that answer one request: a single one, one for each way its choices fall, or a sample."""

import inspect
import json
import marshal
import random
import re
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from math import lcm
from typing import Any

from ceri_verify.auditing.external.worker.replies import outcome_document, plain_allocation, plain_lotteries
from ceri_verify.auditing.external.worker.rng import Rng, real_generator
from ceri_verify.auditing.external.worker.rng_enumeration import TooManyChoices, enumerate_choices
from ceri_verify.execution.crashes import describe_error
from ceri_verify.model.documents import Document
from ceri_verify.model.economy_document import read_economy
from ceri_verify.model.errors import InputError, NotApplicable, quote

SEED_BITS = 31

_HEARTBEAT_SECONDS = 0.02
# An error that is about the stand-in for a generator, by the name of its class.
_ABOUT_RNG = re.compile(r"\b(Rng|_Path)\b|^Random\.\w+\(\)")

# What a function may raise because `rng` is not of the type that it expects, or gave it something that is not.
_TYPE_ERRORS = (TypeError, ValueError, AttributeError, AssertionError)


class _Unanswered(Exception):
    """The function gave no outcome, though it did not crash. The argument is the reply that says why."""


class Heartbeat:
    """Call it between the calls of a long batch. Now and then it sends an empty line, as a sign of life."""

    def __init__(self, send: Callable[[str], None]) -> None:
        self._send, self._last = send, time.monotonic()

    def __call__(self) -> None:
        if time.monotonic() - self._last > _HEARTBEAT_SECONDS:
            self._send("")
            self._last = time.monotonic()


class LoadedFunction:
    """A function, with what its parameters ask for."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.call = function
        try:
            first, *rest = inspect.signature(function).parameters.values()
        except ValueError:
            raise InputError("it must take the economy as its first parameter") from None
        named = [each for each in rest if each.kind in {each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY}]
        names = [each.name for each in named]
        annotation = getattr(first.annotation, "__name__", str(first.annotation))
        self.takes_object = annotation.strip("'\"").rpartition(".")[2] == "Economy"
        self.takes_seed, self.takes_rng = "seed" in names, "rng" in names
        self.options = [name for name in names if name not in {"seed", "rng"}]
        self.required = [each.name for each in named if each.default is each.empty and each.name in self.options]


def answer(function: LoadedFunction, request: Document, heartbeat: Heartbeat) -> Document:
    """The function's replies on the economy of the request, or why there are none."""
    try:
        batch = _Batch(function, request, heartbeat)
        return batch.answer() | {"calls": batch.calls, "change": batch.change}
    except NotApplicable as error:
        return {"declined": str(error) or "it raised NotApplicable"}
    except _Unanswered as error:
        return dict(error.args[0])
    except BaseException as error:
        return {"failure": {"kind": "crash", **describe_error(error, __file__)}}


class _Batch:
    def __init__(self, function: LoadedFunction, request: Document, heartbeat: Heartbeat) -> None:
        self._function, self._request, self._heartbeat = function, request, heartbeat
        document = request["economy"]
        self._agents, self._goods = tuple(each["name"] for each in document["agents"]), tuple(document["goods"])
        self._names = frozenset(self._agents)
        self._options = dict(request["options"])
        if "epsilon" in self._options:
            self._options["epsilon"] = Fraction(self._options["epsilon"])
        self._economy = read_economy(document) if function.takes_object else None
        self._packed, self._valued = marshal.dumps(document), any("values" in each for each in document["agents"])
        self._original = self._copy()
        self._path: Any = None
        self._gives_arrays = False
        self._texts: dict[bytes, str] = {}
        self.calls = 0
        self.change: str | None = None

    def _copy(self) -> Any:
        if self._economy is not None:
            return replace(self._economy, capacities=dict(self._economy.capacities))
        document = marshal.loads(self._packed)
        for agent in document["agents"] if self._valued else ():
            if "values" in agent:
                agent["values"] = {g: Fraction(v) if "/" in v else int(v) for g, v in agent["values"].items()}
        return document

    def _call(self, rng: Any, seed: int) -> str:
        """The outcome document of one call, as text."""
        function, economy = self._function, self._copy()
        keywords = self._options | ({"seed": seed} if function.takes_seed else {})
        if function.takes_rng:
            keywords["rng"] = rng
        self._heartbeat()
        self.calls += 1
        if isinstance(rng, Rng):
            rng.gives_arrays = self._gives_arrays
        reply = function.call(economy, **keywords)
        if reply is NotImplemented:
            raise NotApplicable("it returned NotImplemented")
        if self.change is None and (place := _changed_place(self._original, economy)):
            self.change = f"it changed the economy that it was given: {place}"
        return self._text(reply)

    def _text(self, reply: Any) -> str:
        """A random mechanism gives the same plain allocations again and again, so their texts are kept."""
        try:
            key = marshal.dumps(reply) if self.calls > 1 else b""
        except ValueError:
            key = b""
        if key in self._texts:
            return self._texts[key]
        try:
            if type(reply) is dict and (allocation := plain_allocation(reply, self._names)) is not None:
                text = json.dumps({"allocation": allocation})
                if key:
                    self._texts[key] = text
                return text
            if type(reply) is dict and (lotteries := plain_lotteries(reply, self._names, self._goods)) is not None:
                return json.dumps({"lotteries": lotteries})
            return json.dumps(outcome_document(reply, self._agents, self._goods))
        except (TypeError, ValueError, RecursionError) as error:
            failure = {"kind": "malformed", "message": f"its reply is no outcome: {error}"}
            raise _Unanswered({"failure": failure}) from None

    def answer(self) -> Document:
        """Each different reply, with how often it was drawn or with a weight in proportion to its chance."""
        try:
            return self._with_lists_or_arrays()
        except _TYPE_ERRORS as error:
            named = _ABOUT_RNG.search(str(error))
            # A crash that some choices led to must not get lost in a sample.
            if isinstance(error, NotApplicable) or not self._function.takes_rng or not (named or self._is_unasked):
                raise
            first = error
        try:
            return self._sampled(real_generator(random.Random(f"rng:{self._request['stream']}")))
        except Exception as error:
            if not named:
                raise first from None
            if isinstance(error, AttributeError) and "Generator" in str(error):
                # The function asks of `rng` what neither ours nor numpy's can do.
                raise _Unanswered({"unsupported": str(first)[:300]}) from None
            raise

    @property
    def _is_unasked(self) -> bool:
        """Whether the first call of an enumeration has made no choice yet."""
        return self.calls == 1 and self._path is not None and not self._path.widths

    def _with_lists_or_arrays(self) -> Document:
        """After a crash, the same choices are made again with numpy's types, so a true crash comes back."""
        try:
            return self._with_our_rng()
        except _TYPE_ERRORS as error:
            about_rng = self._is_unasked or _ABOUT_RNG.search(str(error))
            if isinstance(error, NotApplicable) or not self._function.takes_rng or about_rng:
                raise
            first, calls = error, self.calls
        self._gives_arrays = True
        try:
            return self._with_our_rng()
        except Exception as error:
            # The types that got further are the ones that the function was written for.
            if self.calls > 2 * calls or _lacks_array_method(first) or _ABOUT_RNG.search(str(error)):
                raise
            raise first from None

    def _with_our_rng(self) -> Document:
        request, seed = self._request, self._request["seed"]
        if not request["sampled"]:
            # A function that reads the global generators gives itself away when it is asked again.
            seed_globals(f"{seed}:{request['attempt']}")
            try:
                return {"replies": self._enumerated(seed), "sampled": False}
            except TooManyChoices:
                self._path = None
        return self._sampled(Rng(f"rng:{request['stream']}"))

    def _sampled(self, rng: Any) -> Document:
        request = self._request
        seed_globals(request["stream"])
        seeds = random.Random(f"seeds:{request['stream']}")
        tally = Counter(self._call(rng, seeds.getrandbits(SEED_BITS)) for _ in range(request["draws"]))
        return {"replies": [(count, text) for text, count in tally.items()], "sampled": True}

    def _enumerated(self, seed: int) -> list[tuple[int, str]]:
        def call(path: Rng) -> str:
            self._path = path
            return self._call(path, seed)

        paths = Counter(enumerate_choices(call, self._request["paths"]))
        scale = lcm(*{weight.denominator * odds for weight, odds, _ in paths})
        weights: Counter[str] = Counter()
        for (weight, odds, text), count in paths.items():
            weights[text] += count * weight.numerator * scale // (weight.denominator * odds)
        return [(weight, text) for text, weight in weights.items()]


def _lacks_array_method(error: Exception) -> bool:
    import numpy

    return isinstance(error, AttributeError) and hasattr(numpy.ndarray, error.name or "")


def seed_globals(text: str) -> None:
    random.seed(text)
    for_numpy = random.getrandbits(32)
    if (numpy := sys.modules.get("numpy")) is not None:
        numpy.random.seed(for_numpy)


def _changed_place(before: Any, after: Any, place: str = "economy") -> str | None:
    try:
        if before == after:
            return None
    except ValueError:
        pass
    if hasattr(before, "capacities"):
        return _changed_place(before.capacities, after.capacities, f"{place}.capacities")
    keys: Any = ()
    if isinstance(before, dict) and isinstance(after, dict):
        if added := [key for key in after if key not in before]:
            return f"{place}[{quote(added[0])}] was added"
        keys = before if len(before) == len(after) else ()
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        keys = range(len(before))
    inner = (_changed_place(before[key], after[key], f"{place}[{key!r}]") for key in keys)
    return next(filter(None, inner), f"{place} was {quote(before)}, and is now {quote(after)}")
