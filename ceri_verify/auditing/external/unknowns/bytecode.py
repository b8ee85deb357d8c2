"""The instructions of the audited code that could let a value escape without a call that Python reports."""

import dis
import inspect
import math
import sys
from collections.abc import Iterator
from functools import cache
from itertools import islice, pairwise
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

from ceri_verify.auditing.external.unknowns.compiled import BY_HAND, RANDOMNESS, SPECIAL_METHODS, objection_to
from ceri_verify.auditing.external.unknowns.places import is_audited, show_line
from ceri_verify.auditing.external.unknowns.values import SymbolicValue

# Calls of these are not reported, since Cython made them.
_NUMPY_GENERATORS = {"default_rng", "RandomState", "SeedSequence"}
_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")
_VARIABLES = ("LOAD_FAST", "LOAD_DEREF", "LOAD_GLOBAL", "LOAD_NAME", "STORE_FAST_LOAD_FAST")
_CONSTANTS = ("LOAD_CONST", "LOAD_SMALL_INT")


def _instructions(code: CodeType) -> list[dis.Instruction]:
    """An instruction with a large argument starts at its prefix, which is where Python reports it and jumps to."""
    found, prefix = [], None
    for each in dis.get_instructions(code):
        if each.opname == "EXTENDED_ARG":
            prefix = prefix or each
        else:
            found.append(each._replace(offset=prefix.offset) if prefix else each)
            prefix = None
    return found


def _jump_targets(code: CodeType) -> set[int]:
    return {each.offset for each in dis.get_instructions(code) if each.is_jump_target}


def _variables(instruction: dis.Instruction) -> list[str]:
    """The names of the variables that it loads, in order. Since Python 3.13 one instruction can load two."""
    if not instruction.opname.startswith(_VARIABLES):
        return []
    if type(instruction.argval) is str:
        return [instruction.argval]
    return list(instruction.argval[1:] if instruction.opname.startswith("STORE") else instruction.argval)


def _visible_in(frame: FrameType) -> dict[str, Any]:
    return {**frame.f_builtins, **frame.f_globals, **frame.f_locals}


def objections_in(frame: FrameType) -> Iterator[tuple[int, str]]:
    """The offset of each instruction of a new frame that fetches something forbidden, and the objection to it.

    Fetching counts, and not only calling, since what `map` or `defaultdict` calls is not reported.
    """
    code, names = frame.f_code, _visible_in(frame)
    module: Any = None
    value: Any = None
    for before, each in pairwise(_instructions(code)):
        last, value = value, None
        if each.opname.startswith("STORE_FAST") or each.opname == "STORE_DEREF":
            names[each.argval if type(each.argval) is str else each.argval[0]] = last
        if each.opname == "IMPORT_NAME":
            value = module = sys.modules.get(each.argval)
        elif each.opname in (*_ATTRIBUTES, "IMPORT_FROM"):
            value = _attribute(module if each.opname == "IMPORT_FROM" else last, each.argval)
        elif each.opname == "LOAD_CONST" and type(each.argval) is str and type(last) is ModuleType:
            # This is how `getattr(module, "name")` starts.
            value = _attribute(last, each.argval)
        of_super = before.opname == "CALL" and "super" in code.co_names
        if each.opname in (*_ATTRIBUTES, "LOAD_CONST") and each.argval in SPECIAL_METHODS and not of_super:
            yield each.offset, BY_HAND
        fetched = [names.get(name) for name in _variables(each)] or [value]
        value = fetched[-1]
        yield from ((each.offset, objection) for objection in map(objection_to, fetched) if objection)
        if each.opcode in dis.hasname and each.argval in _NUMPY_GENERATORS:
            yield each.offset, RANDOMNESS


def _attribute(owner: Any, name: str) -> Any:
    """It runs none of the audited code."""
    if owner is None or type(owner) is SymbolicValue:
        return None
    return vars(owner).get(name) if type(owner) is ModuleType else inspect.getattr_static(owner, name, None)


@cache
def identity_tests(code: CodeType) -> dict[int, list[str]]:
    """By the offset of each `is` that could be about two numbers, its operands that are plain dotted names."""
    instructions, targets, tests = _instructions(code), _jump_targets(code), {}
    for place, each in enumerate(instructions):
        last = instructions[place - 1]
        # The comparisons of a dataclass start by asking whether two classes are the same.
        if each.opname != "IS_OP" or (last.opname in _ATTRIBUTES and last.argval == "__class__"):
            continue
        if each.offset in targets or last.opname not in _CONSTANTS or type(last.argval) in (int, float):
            tests[each.offset] = list(islice(_loaded_before(instructions[: place + 1], targets), 2))
    return tests


def _loaded_before(instructions: list[dis.Instruction], targets: set[int]) -> Iterator[str]:
    """The dotted names that are sure to be loaded just before the last instruction, the latest first."""
    attributes: list[str] = []
    for later, each in pairwise(reversed(instructions)):
        if later.offset in targets or later.opname.startswith("STORE"):
            return
        if each.opname == "LOAD_ATTR":
            attributes.insert(0, each.argval)
            continue
        if not _variables(each):
            return
        for name in reversed(_variables(each)):
            yield ".".join([name, *attributes])
            attributes = []


def _value_of(dotted: str, names: dict[str, Any]) -> Any:
    """The object, or 0 if it cannot be had without running code. Attributes of modules and classes can."""
    first, *attributes = dotted.split(".")
    value = names.get(first, 0)
    for name in attributes:
        value = _attribute(value, name) if issubclass(type(value), ModuleType | type) else None
        if value is None or hasattr(type(value), "__get__"):
            return 0
    return value


def could_tell_numbers_apart(frame: FrameType, operands: list[str]) -> bool:
    """Equal small ints are one object in an ordinary run, and equal unknowns are two."""
    names = _visible_in(frame)
    known = [_value_of(each, names) for each in operands]
    return all(map(_could_be_a_value, known)) and (len(known) < 2 or SymbolicValue in map(type, known))


def _could_be_a_value(operand: Any) -> bool:
    kind = type(operand)
    return math.isfinite(operand) if kind is float else kind is SymbolicValue or hasattr(kind, "as_integer_ratio")


@cache
def _fetched_at(code: CodeType, offset: int) -> tuple[str, str]:
    """The name of the attribute that an instruction fetches, and its owner if that is a plain dotted name."""
    instructions = [each for each in _instructions(code) if each.offset <= offset]
    owners = _loaded_before(instructions, _jump_targets(code)) if instructions[-1].opname in _ATTRIBUTES else iter(())
    return instructions[-1].argval, next(owners, "")


def fetches_an_audited_method(frame: FrameType) -> bool:
    """As in `not self.__eq__(other)`. Such a method is watched like all the audited code."""
    name, owner = _fetched_at(frame.f_code, frame.f_lasti)
    method = _attribute(_value_of(owner, _visible_in(frame)), name) if owner else None
    return type(method) is FunctionType and is_audited(method.__code__.co_filename)


def line_naming(codes: list[CodeType], name: str) -> str | None:
    """The first line of this code that uses the name."""
    for code in codes:
        for each in dis.get_instructions(code):
            if name in (each.argval, *_variables(each)) and each.positions and each.positions.lineno:
                return show_line(code, each.positions.lineno)
    return None
