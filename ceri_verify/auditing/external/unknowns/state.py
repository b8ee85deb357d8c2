"""The state that a function can keep between calls: its globals, closures, defaults, attributes and caches."""

import gc
import io
import logging
import sys
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from types import BuiltinFunctionType, CodeType, FunctionType, GeneratorType, MethodType, ModuleType
from typing import Any

from ceri_verify.auditing.external.unknowns.bytecode import line_naming
from ceri_verify.auditing.external.unknowns.compiled import objection_to
from ceri_verify.auditing.external.unknowns.places import is_audited, is_installed, show_line
from ceri_verify.auditing.external.unknowns.values import SymbolicValue

_ATOMS = {type(None), bool, int, str, bytes}
_CACHED = type(cache(len))
# These libraries are large, and the state that they keep changes no result.
_STATELESS = {"numpy", "scipy", "networkx", "pandas", "pytest", "_pytest", "hypothesis"}
_OPAQUE = (logging.LoggerAdapter, logging.Handler, BuiltinFunctionType, CodeType, ModuleType, io.IOBase)
_OF_EVERY_LOGGER = {*vars(logging.Logger("")), "manager"}
# Code that uses one of these can reach any global of its module without naming it.
_BY_TEXT = {"globals", "setattr", "exec"}
_results_seen: dict[Any, dict[Any, Any]] = {}


@cache
def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names_in(each))
    return tuple(dict.fromkeys([*code.co_names, *inner]))


def _library_of(namespace: dict[str, Any]) -> str | None:
    """The installed package that a module belongs to, if any."""
    return str(namespace.get("__name__")).partition(".")[0] if is_installed(namespace.get("__file__") or "") else None


def _home(kind: type) -> dict[str, Any]:
    return getattr(sys.modules.get(kind.__module__), "__dict__", {})


def _is_constant(value: Any) -> bool:
    """Whether a key or a result in a cache is plain data that cannot change, or is the cache's own marker."""
    kind = type(value)
    if kind in (tuple, frozenset):
        return all(map(_is_constant, value))
    return kind in _ATOMS or kind in (float, Fraction, object, type)


def _entries(cached: Any) -> dict[Any, Any]:
    """The results in a `functools` cache by their keys, which only the garbage collector can see."""
    held = gc.get_referents(cached)
    table = next(each for each in reversed(held) if type(each) is dict and each is not vars(cached))
    if not cached.cache_info().maxsize:
        return table
    # A bounded cache refers to the key and the result of each link of a list, and its table holds the links.
    links = set(map(type, table.values()))
    pairs = [each for each in held if each is not _CACHED and not any(each is link for link in links)]
    entries = dict(zip(pairs[: 2 * len(table) : 2], pairs[1::2], strict=False))
    return entries if entries.keys() == table.keys() else table


def _could_go_stale(cached: Any) -> bool:
    """Whether a cache holds something that can change, or has had two results for one key in different runs."""
    seen = _results_seen.setdefault(cached, {})
    return not all(_is_constant(each) and seen.setdefault(each[0], each) == each for each in _entries(cached).items())


class Snapshot:
    """The data that a function can reach by name, in its own code and in the libraries that this calls directly.

    Attributes:
        contents: For each variable, by the id of its owner and its name, a flat list of what it holds.
        caches: The `functools` caches among the data. They are no state if they are emptied after each run, and a key
            has the same constant result in all runs.
        objection: To something in the data that the function must not use, with the name of its variable.
    """

    def __init__(self, function: Any) -> None:
        self.contents: dict[tuple[int, str], list[Any]] = {}
        self.caches: list[Any] = []
        self.objection: tuple[str, str] | None = None
        self._codes: list[CodeType] = []
        self._owners, self._met = list[Any](), set[int]()
        self._library: str | None = None
        self.contents[0, "self"] = self._flattened(function, "self")
        for owner in self._owners:
            self._library = _library_of(_home(owner) if isinstance(owner, type) else owner.__globals__)
            for holder, name, value in self._variables(owner, owner is function):
                if (id(holder), name) not in self.contents:
                    self.contents[id(holder), name] = self._flattened(value, name)

    def escape_since(self, earlier: "Snapshot") -> tuple[str, str | None] | None:
        """A variable that differs or is objectionable, as a clause and a line that uses it.

        `earlier` takes on the variables of newly imported modules.
        """
        changed = (key[1] for key, now in self.contents.items() if earlier.contents.setdefault(key, now) != now)
        found = next(((f"it keeps state between calls, in `{name}`", name) for name in changed), self.objection)
        if found is None:
            return None
        first = show_line(self._codes[0], self._codes[0].co_firstlineno) if self._codes else None
        return found[0], line_naming(self._codes, found[1]) or first

    def _follows(self, namespace: dict[str, Any]) -> bool:
        """Whether the variables of a module count, seen from the code that is being read."""
        filename, library = namespace.get("__file__"), _library_of(namespace)
        if not filename:
            return "__builtins__" in namespace or not namespace
        return is_audited(filename) and library not in _STATELESS and self._library in (None, library or self._library)

    def _variables(self, owner: Any, is_root: bool) -> Iterator[tuple[Any, str, Any]]:
        if isinstance(owner, type):
            if self._follows(_home(owner)):
                bases = [each for each in owner.__bases__ if each is not type]
                yield owner, owner.__name__, (bases, [name for name in vars(owner) if name[:2] != "__"])
                for name, value in list(vars(owner).items()):
                    if callable(value) or name[:2] != "__":
                        yield owner, name, [value]
            return
        code, namespace = owner.__code__, owner.__globals__
        audited = is_audited(code.co_filename) and self._follows(namespace)
        for name, cell in zip(code.co_freevars, owner.__closure__ or (), strict=True):
            if audited or is_root or hasattr(owner, "__wrapped__"):
                yield owner, name, gc.get_referents(cell)
        if not audited:
            return
        self._codes.append(code)
        names = _names_in(code)
        if by_text := not _BY_TEXT.isdisjoint(names):
            names += tuple(name for name in namespace if name[:2] != "__")
        yield owner, code.co_name, (vars(owner), names if by_text else None)
        positional = code.co_varnames[: code.co_argcount]
        defaults = dict(zip(positional[::-1], (owner.__defaults__ or ())[::-1], strict=False))
        yield from ((owner, name, [value]) for name, value in (defaults | (owner.__kwdefaults__ or {})).items())
        held = [value for cell in owner.__closure__ or () for value in gc.get_referents(cell)]
        modules = [each for each in (*map(sys.modules.get, names), *held) if type(each) is ModuleType]
        for standard in (vars(each) for each in modules if each.__name__ in sys.stdlib_module_names):
            # Python's own modules are not followed, but code may hang a counter on one.
            for name in names if self._library is None and not self._follows(standard) else ():
                value = standard.get(name)
                yield standard, name, value if type(value) in _ATOMS else type(value) is not ModuleType or None
        namespaces = [namespace, *(vars(each) for each in modules if self._follows(vars(each)))]
        for each in namespaces:
            for name in names:
                value = each.get(name)
                if type(value) is not ModuleType:
                    yield each, name, value
                elif self._follows(vars(value)) and not any(vars(value) is other for other in namespaces):
                    namespaces.append(vars(value))

    def _flattened(self, root: Any, name: str) -> list[Any]:
        """The root itself may be objectionable: the watch sees whether code fetches a global, but not what it holds."""
        if root is None:
            return []
        flat, pending, seen = list[Any](), [root], dict[int, Any]()
        while pending:
            value = pending.pop()
            kind = type(value)
            if kind in _ATOMS or kind is float:
                flat.append(value.hex() if kind is float else value)
            elif value is not root and callable(value) and (objection := objection_to(value)):
                self.objection = self.objection or (objection, name)
            elif kind is FunctionType or issubclass(kind, type):
                namespace = value.__globals__ if kind is FunctionType else _home(value)
                if _library_of(namespace) and not self._follows(namespace) and not hasattr(value, "__wrapped__"):
                    continue
                flat.append(value.__qualname__)
                if id(value) not in self._met:
                    self._met.add(id(value))
                    self._owners.append(value)
            elif id(value) not in seen:
                seen[id(value)] = value
                parts = self._parts(value)
                flat += kind, len(parts)
                pending += parts
        return flat

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind is SymbolicValue:
            return [id(value)]
        if kind in (list, tuple, set, frozenset):
            return list(value)
        if kind is dict:
            return [*value, *value.values()]
        if kind is _CACHED:
            self.caches.append(value)
            return [value.__wrapped__, _could_go_stale(value)]
        if kind is MethodType:
            return [value.__self__, value.__func__]
        if kind is GeneratorType:
            return [value.gi_frame and (value.gi_frame.f_lasti, dict(value.gi_frame.f_locals))]
        if kind is BuiltinFunctionType and type(value.__self__) in (list, dict, set):
            return [value.__self__]
        if issubclass(kind, io.StringIO):
            return [value.closed or value.getvalue()]
        if issubclass(kind, logging.Logger):
            return [each for name, each in vars(value).items() if name not in _OF_EVERY_LOGGER]
        if issubclass(kind, _OPAQUE) or kind.__module__.startswith("ceri_verify.model"):
            return []
        if callable(value) and _library_of(_home(kind)) in _STATELESS:
            return [getattr(value, "pyfunc", None)]
        try:
            # What pickling would save is the state of any other object, be it a counter, an array or a generator.
            reduced = value.__reduce_ex__(4)
            return [kind, *reduced[1:3], *(list(each or ()) for each in reduced[3:5])]
        except Exception:
            return [kind, getattr(value, "__dict__", None), *filter(callable, gc.get_referents(value))]
