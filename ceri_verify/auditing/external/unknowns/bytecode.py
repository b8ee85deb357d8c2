"""The instructions of the audited code that could let a value escape without a call that Python reports."""

import dis
import inspect
import sys
from collections.abc import Iterator
from functools import cache
from types import CodeType, FrameType, ModuleType
from typing import Any

from ceri_verify.auditing.external.unknowns.compiled import BY_HAND, RANDOMNESS, SPECIAL_METHODS, objection_to
from ceri_verify.auditing.external.unknowns.places import show_line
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
    for each in _instructions(code):
        last, value = value, None
        if each.opname.startswith("STORE_FAST") or each.opname == "STORE_DEREF":
            names[each.argval if type(each.argval) is str else each.argval[0]] = last
        if each.opname == "IMPORT_NAME":
            value = module = sys.modules.get(each.argval)
        elif each.opname in (*_ATTRIBUTES, "IMPORT_FROM"):
            value = _attribute(module if each.opname == "IMPORT_FROM" else last, each.argval)
            if each.argval in SPECIAL_METHODS and "super" not in code.co_names:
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
    """By the offset of each `is` that could be about two numbers, the variables that plainly are its operands."""
    instructions, tests = _instructions(code), {}
    targets = {each.offset for each in dis.get_instructions(code) if each.is_jump_target}
    for place, each in enumerate(instructions):
        last = instructions[place - 1]
        # The comparisons of a dataclass start by asking whether two classes are the same.
        if each.opname != "IS_OP" or (last.opname in _ATTRIBUTES and last.argval == "__class__"):
            continue
        operands = _variables(last) if each.offset not in targets else []
        if len(operands) == 1 and last.offset not in targets and not last.opname.startswith("STORE"):
            operands += _variables(instructions[place - 2])[-1:]
        if each.offset in targets or last.opname not in _CONSTANTS or type(last.argval) in (int, float):
            tests[each.offset] = operands
    return tests


def could_tell_numbers_apart(frame: FrameType, operands: list[str]) -> bool:
    """Equal small ints are one object in an ordinary run, and equal unknowns are two."""
    names = _visible_in(frame)
    kinds = [type(names.get(name, 0)) for name in operands]
    if any(kind is not SymbolicValue and not hasattr(kind, "as_integer_ratio") for kind in kinds):
        return False
    return len(kinds) < 2 or SymbolicValue in kinds


def line_naming(codes: list[CodeType], name: str) -> str | None:
    """The first line of this code that uses the name."""
    for code in codes:
        for each in dis.get_instructions(code):
            if name in (each.argval, *_variables(each)) and each.positions and each.positions.lineno:
                return show_line(code, each.positions.lineno)
    return None
