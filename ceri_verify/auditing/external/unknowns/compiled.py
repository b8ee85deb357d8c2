"""Which compiled functions a proof can allow.

They cannot be watched from inside, so the rule is a list of what is known to be harmless, and all else is an escape.
"""

import io
import operator
import random
import sys
from fractions import Fraction
from functools import cache
from types import BuiltinFunctionType, FunctionType, MethodType, MethodWrapperType, ModuleType, WrapperDescriptorType
from typing import Any

RANDOMNESS = "it draws random numbers that cannot be enumerated"
PRYING = "it could test the type or the id of a value"
BY_HAND = "it calls a special method such as __lt__ by name, whose answer depends on the types of the numbers"

_COMPARISONS, _ARITHMETIC = ("lt", "le", "gt", "ge", "eq", "ne"), ("add", "sub", "mul", "truediv")
SPECIAL_METHODS = [f"__{name}__" for name in (*_COMPARISONS, *_ARITHMETIC, *(f"r{each}" for each in _ARITHMETIC))]

_CLOCK, _OUTSIDE = "it reads the clock", "it uses a file, a thread or another process"
# These tell equal numbers apart without asking them.
_PRYING_FUNCTIONS = (type, id, operator.is_, operator.is_not, sys.getsizeof, sys.getrefcount)
# What these modules do depends only on their arguments. A name stands also for its compiled part, as "_heapq".
_PURE_MODULES = {
    *("builtins", "abc", "functools", "itertools", "operator", "types", "typing", "warnings", "weakref"),
    *("array", "bisect", "collections", "heapq"),
    *("cmath", "datetime", "decimal", "math", "statistics", "numpy", "scipy"),
    *("binascii", "blake2", "codecs", "hashlib", "json", "pickle", "re", "sre", "string", "struct", "unicodedata"),
}
_HARMLESS = {
    "io": {"write", "writelines", "flush"},
    "posix": {"fspath"},
    "sys": {"_getframe", "_getframemodulename", "exc_info", "exception", "intern"}
    | {"getrecursionlimit", "setrecursionlimit"},
    "thread": {"allocate_lock", "get_ident", "__enter__", "__exit__"},
    "time": {"sleep"},
}
_BY_FUNCTION = {("builtins", "input"): _OUTSIDE, ("posix", "urandom"): RANDOMNESS}
_BY_FUNCTION |= {("datetime", name): _CLOCK for name in ("now", "utcnow", "today")}
_BY_FUNCTION |= {("decimal", name): "it uses the shared context of decimal" for name in ("getcontext", "setcontext")}
_BY_MODULE = {"random": RANDOMNESS, "time": _CLOCK} | dict.fromkeys(("io", "posix", "socket", "thread"), _OUTSIDE)


def objection_to(function: Any) -> str | None:
    """Why there can be no proof if the audited code uses this object, as a clause. Most objects have none."""
    kind = type(function)
    if any(function is each for each in _PRYING_FUNCTIONS):
        return PRYING
    if kind is BuiltinFunctionType:
        return objection_to_call(function)
    if kind in (MethodType, MethodWrapperType, WrapperDescriptorType):
        owner = function.__objclass__ if kind is WrapperDescriptorType else type(function.__self__)
        if issubclass(owner, int | float | Fraction) and getattr(function, "__name__", "") in SPECIAL_METHODS:
            return BY_HAND
        if kind is MethodType and owner.__module__.startswith("numpy.random"):
            return _objection(owner.__module__, function.__name__)
    return None


def objection_to_call(function: Any) -> str | None:
    """The same for a call of a compiled function or method, which the standard library may make for the code."""
    owner, name = function.__self__, function.__name__
    if owner is None or type(owner) is ModuleType:
        return _objection(function.__module__ or getattr(owner, "__name__", "builtins"), name)
    if name == "seed" and owner is vars(random)["_inst"]:
        return None
    kind: Any = owner if issubclass(type(owner), type) else type(owner)
    return _objection_to_method(kind, name)


@cache
def _objection_to_method(owner: type, name: str) -> str | None:
    if issubclass(owner, io.StringIO | io.BytesIO):
        return None
    compiled = (each for each in owner.__mro__ if type(vars(each).get(name, objection_to)) is not FunctionType)
    return _objection(next(compiled, type).__module__, name)


@cache
def _objection(module: str, name: str) -> str | None:
    package = module.partition(".")[0].lstrip("_")
    if module.startswith("numpy.random") and name != "seed":
        return RANDOMNESS
    if (package, name) in _BY_FUNCTION:
        return _BY_FUNCTION[package, name]
    if package in _PURE_MODULES or name in _HARMLESS.get(package, ()):
        return None
    return _BY_MODULE.get(package, f"it calls `{name}` of {package}, which is compiled code that cannot be watched")
