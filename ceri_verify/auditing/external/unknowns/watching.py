"""Escapes that a number cannot notice itself: tests of its type or identity, errors about it, and outside influence."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from types import CodeType, FrameType
from typing import Any

from ceri_verify.auditing.external.unknowns.bytecode import (
    could_tell_numbers_apart,
    fetches_an_audited_method,
    identity_tests,
    objections_in,
)
from ceri_verify.auditing.external.unknowns.compiled import BY_HAND, objection_to_call
from ceri_verify.auditing.external.unknowns.places import callers, in_logging, is_audited, is_installed, is_ours
from ceri_verify.auditing.external.unknowns.values import (
    NEW_FRACTION,
    Recording,
    SymbolicValue,
    has_attribute,
    is_instance,
    new_fraction,
    type_of,
)

# The code that ran, and the offset of its instruction.
Step = tuple[CodeType, int]

UNWATCHED = f"Python {sys.version.split()[0]} does not report all that the function does"

_MOST_STEPS = 1_000_000
_objections: dict[tuple[CodeType, str], dict[int, str]] = {}


class _LikeType(type):
    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        found = type(*arguments, **keywords)
        return type_of(arguments[0]) if found is SymbolicValue else cls if found is type else found

    def __instancecheck__(cls, value: object) -> bool:
        return is_instance(value, type)

    def __subclasscheck__(cls, other: type) -> bool:
        return issubclass(other, type)


class _Type(type, metaclass=_LikeType):
    """Stands in for `type` in the audited code."""


def _identity(value: object) -> int:
    if type(value) is SymbolicValue:
        Recording.current.lose("it takes the id of a value")
    return id(value)


_STAND_INS = {"type": _Type, "isinstance": is_instance, "id": _identity, "hasattr": has_attribute}


def _is_followed(frame: FrameType) -> bool:
    """The methods that `dataclass` writes for our own classes have no file, and are not the audited code."""
    filename = frame.f_code.co_filename
    if filename == "<string>" and frame.f_back and frame.f_back.f_globals.get("__package__") == "ceri_verify.model":
        return False
    return is_audited(filename)


class Trace:
    """The way that a run takes: each instruction of the user's own code, and each line of installed code.

    Attributes:
        steps: The first million of them.
        kept_hooks: False if the code replaced the tracing hooks.
    """

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.kept_hooks = True

    @contextmanager
    def following(self) -> Iterator[None]:
        trace, profile = sys.gettrace(), sys.getprofile()
        # Python 3.12 reports instructions only if some frame has asked for them before the hook is set.
        sys._getframe().f_trace_opcodes = True
        sys.settrace(self._entered)
        sys.setprofile(self._called)
        try:
            yield
        finally:
            self.kept_hooks &= sys.gettrace() == self._entered and sys.getprofile() == self._called
            sys.setprofile(profile)
            sys.settrace(trace)

    def _entered(self, frame: FrameType, event: str, argument: Any) -> Any:
        if not _is_followed(frame):
            return None
        by_lines = is_installed(frame.f_code.co_filename)
        # Python 3.13 reports a frame's instructions only if the frame has its hook when it asks for them.
        frame.f_trace = self._stepped
        frame.f_trace_lines, frame.f_trace_opcodes = by_lines, not by_lines
        return self._stepped

    def _stepped(self, frame: FrameType, event: str, argument: Any) -> None:
        """A hook that returns None stays in place."""
        if event == "exception":
            self._raised(frame, event, argument)
        elif event == ("line" if frame.f_trace_lines else "opcode") and len(self.steps) < _MOST_STEPS:
            self.steps.append((frame.f_code, frame.f_lasti))

    def _raised(self, frame: FrameType, event: str, argument: Any) -> None:
        """An error in an ordinary run is nothing to note."""

    def _called(self, frame: FrameType, event: str, function: Any) -> None:
        """Nor is a call. But Python 3.12 and 3.13 stop reporting instructions if only some runs have this hook."""


class Watch(Trace):
    """The trace of a run on unknowns, which also tells the recording of each escape that it sees.

    Attributes:
        codes: The audited code that has run, in order, with the objections to its instructions by their offsets.
    """

    def __init__(self, recording: Recording) -> None:
        super().__init__()
        self._recording = recording
        self.codes: dict[CodeType, dict[int, str]] = {}
        self._replaced: list[tuple[dict[str, Any], str]] = []
        # Code whose instructions were asked for, and have not come yet.
        self._unreported: set[CodeType] = set()

    @contextmanager
    def following(self) -> Iterator[None]:
        self.codes.clear()
        Fraction.__new__ = staticmethod(new_fraction)  # type: ignore[assignment]
        try:
            with super().following():
                yield
        finally:
            Fraction.__new__ = staticmethod(NEW_FRACTION)  # type: ignore[method-assign]
            for namespace, name in self._replaced:
                namespace.pop(name, None)
            self._replaced.clear()
            if not self.kept_hooks:
                self._recording.lose("it replaces Python's tracing hooks, as a debugger does")
            if self._unreported:
                self._recording.lose(UNWATCHED)

    def _entered(self, frame: FrameType, event: str, argument: Any) -> Any:
        code = frame.f_code
        if is_ours(code.co_filename) or self._recording.is_busy or self._recording.escape:
            return None
        if super()._entered(frame, event, argument) is None:
            frame.f_trace_lines = False
            return self._raised
        if code not in self.codes:
            self._prepare(frame)
        if self.codes[code] or identity_tests(code):
            self._unreported.add(code)
            frame.f_trace = self._examined
            frame.f_trace_opcodes = True
            return self._examined
        return self._stepped

    def _prepare(self, frame: FrameType) -> None:
        code, namespace = frame.f_code, frame.f_globals
        for name in code.co_names:
            if name in _STAND_INS and name not in namespace:
                namespace[name] = _STAND_INS[name]
                self._replaced.append((namespace, name))
        if (key := (code, code.co_filename)) not in _objections:
            _objections[key] = dict(objections_in(frame))
        self.codes[code] = _objections[key]

    def _raised(self, frame: FrameType, event: str, argument: Any) -> None:
        texts = getattr(argument[1], "args", ()) if event == "exception" else ()
        if any(type(each) is str and SymbolicValue.__name__ in each for each in texts):
            self._recording.lose("it gives a value to code that takes only ordinary numbers", frame)

    def _examined(self, frame: FrameType, event: str, argument: Any) -> None:
        if event in ("opcode", "exception"):
            self._unreported.discard(frame.f_code)
        if event == "opcode":
            objection = self.codes[frame.f_code].get(frame.f_lasti)
            if objection and not (objection == BY_HAND and fetches_an_audited_method(frame)):
                self._recording.lose(objection, frame)
            operands = identity_tests(frame.f_code).get(frame.f_lasti)
            if operands is not None and could_tell_numbers_apart(frame, operands):
                self._recording.lose("it uses `is` on what may be a value, where == would do", frame)
        self._stepped(frame, event, argument)

    def _called(self, frame: FrameType, event: str, function: Any) -> None:
        if event != "c_call" or is_ours(frame.f_code.co_filename) or self._recording.is_busy or self._recording.escape:
            return
        # A `queue.PriorityQueue` tries its lock in `_is_owned`, and waits for no thread there.
        if (objection := objection_to_call(function)) and frame.f_code.co_qualname != "Condition._is_owned":
            for each in callers(frame):
                if in_logging(each) or is_ours(each.f_code.co_filename):
                    return
                if is_audited(each.f_code.co_filename):
                    self._recording.lose(objection, frame)
                    return
