"""Options that are declared once, as fields of a dataclass. Python keywords and command-line flags follow from them.

>>> @dataclass(frozen=True)
... class Effort(Options):
...     max_agents: int = option(6, whole(1, 20), "Most agents in a generated economy.")
>>> split({"max_agents": "4"}, Effort)
[Effort(max_agents=4)]
>>> Effort(max_agents=0)
Traceback (most recent call last):
ceri_verify.model.errors.InputError: max_agents=0 must be a whole number from 1 to 20
"""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cache, wraps
from math import inf
from numbers import Real
from typing import Any, ClassVar, Literal, Self, TypeVar, cast

from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.limits import MAX_COUNT
from ceri_verify.model.numbers import read_number

Function = TypeVar("Function", bound=Callable[..., Any])


class UnknownKeyword(InputError, TypeError):
    """A function was given a keyword that it does not take."""


@dataclass(frozen=True)
class Kind:
    """The values that an option takes.

    Attributes:
        metavar: What stands for the value in `--help`.
        form: How the command line reads its text: as it is, as an int or a float, as a flag, split at commas, as
            JSON or a file of JSON, or from a flag that is repeated.
        read: Takes a value and the option's name. Returns the value to keep, or raises `InputError`.
    """

    metavar: str | None = None
    form: Literal["text", "int", "float", "flag", "commas", "json", "repeated"] = "text"
    read: Callable[[Any, str], Any] = lambda value, _: value
    choices: tuple[str, ...] = ()


def _require(holds: bool, name: str, value: object, what: str) -> None:
    if not holds:
        raise InputError(f"{name}={quote(value)} must be {what}")


def whole(low: int, high: int = MAX_COUNT) -> Kind:
    """A whole number within bounds."""

    def read(value: object, name: str) -> int:
        exact = value if type(value) is int else read_number(value, f"{name}={quote(value)}")
        _require(
            exact.denominator == 1 and low <= exact <= high, name, value, f"a whole number from {low:,} to {high:,}"
        )
        return exact.numerator

    return Kind("N", "int", read)


def number(*, positive: bool = False) -> Kind:
    """An exact number such as 0.25 or "5/12", which is at least 0, or above 0."""

    def read(value: object, name: str) -> Fraction:
        exact = value if isinstance(value, Fraction) else read_number(value, f"{name}={quote(value)}")
        _require(exact > 0 if positive else exact >= 0, name, value, "above 0" if positive else "at least 0")
        return exact

    return Kind("X", "text", read)


def seconds(*, zero: bool = False) -> Kind:
    """A finite time, which may be 0 only if `zero` is set."""

    def read(value: Any, name: str) -> Any:
        finite = isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < inf
        _require(finite and (zero or value > 0), name, value, f"a number of seconds {'from' if zero else 'above'} 0")
        return value

    return Kind("SECONDS", "float", read)


def choice(*choices: str) -> Kind:
    """One of a few words."""

    def read(value: object, name: str) -> object:
        if value not in choices:
            raise InputError(f"{name}={quote(value)}: {unknown('value', value, choices)}")
        return value

    return Kind(None, "text", read, choices)


def path(metavar: str = "FILE") -> Kind:
    """The name of a file or, with the metavar "DIR", of a folder."""

    def read(value: Any, name: str) -> object:
        _require(isinstance(value, str | os.PathLike), name, value, "a path")
        if metavar == "DIR" and os.path.isfile(value):
            raise InputError(f"{name}={quote(os.fspath(value))} is a file, not a folder")
        return value

    return Kind(metavar, "text", read)


def _read_names(names: Any, name: str) -> tuple[Any, ...]:
    _require(isinstance(names, Iterable) or callable(names), name, names, "a name or a list of names")
    return (names,) if isinstance(names, str) or callable(names) else tuple(names)


FLAG = Kind(None, "flag", lambda value, _: bool(value))
JSON = Kind("JSON|FILE", "json")
NAMES = Kind("NAME", "repeated", _read_names)


@dataclass(frozen=True)
class Option:
    """One declaration. `keyword` is its name in Python; with dashes, it is the flag."""

    keyword: str
    default: Any
    kind: Kind
    help: str | None
    group: str
    shown: str | None
    flag: str

    @property
    def default_in_words(self) -> str | None:
        """What help says of the default, if anything."""
        plain = self.default is None or self.kind.form in {"flag", "repeated"}
        return self.shown or (None if plain else str(self.default))


def option(
    default: Any,
    kind: Kind,
    help: str | None,
    *,
    group: str | None = None,
    shown: str | None = None,
    keyword: str | None = None,
    flag: str | None = None,
) -> Any:
    """Declare a field of an `Options` class.

    Args:
        default: The value if none is given.
        kind: The values that it takes.
        help: A sentence for `--help`. With None, the option is a Python keyword only.
        group: Its heading in `--help`, if not the `GROUP` of its class.
        shown: The default in words, where it is worked out later.
        keyword: The users' name for it, if not the field's.
        flag: The flag, if not the keyword with dashes; for example "--property" or "--shrink/--no-shrink".
    """
    return field(default=default, metadata={"option": (kind, help, group, shown, keyword, flag)})


def same_as(cls: Any, name: str) -> Any:
    """Declare a field as another class declares it."""
    (original,) = (each for each in fields(cls) if each.name == name)
    return field(default=original.default, metadata=original.metadata)


@dataclass(frozen=True)
class Options:
    """A frozen dataclass whose `option` fields are validated when it is made. It may have plain fields too."""

    GROUP: ClassVar[str] = "Options"

    def __post_init__(self) -> None:
        for name, each in declared(type(self)).items():
            if (value := getattr(self, name)) is not each.default:
                object.__setattr__(self, name, each.default if value is None else each.kind.read(value, each.keyword))

    @classmethod
    def take(cls, keywords: dict[str, Any]) -> Self:
        """Build one from the keywords that it declares, and remove those from the dict."""
        mine = {name: each.keyword for name, each in declared(cls).items() if each.keyword in keywords}
        return cls(**{name: keywords.pop(keyword) for name, keyword in mine.items()})


def declared(cls: type) -> Mapping[str, Option]:
    """The options of a class, by the names of their fields."""
    return _declared(cls)


@cache
def _declared(cls: Any) -> Mapping[str, Option]:
    found = {}
    for each in fields(cls):
        if "option" in each.metadata:
            kind, text, group, shown, keyword, flag = each.metadata["option"]
            keyword = keyword or each.name
            flag = flag or "--" + keyword.replace("_", "-")
            found[each.name] = Option(keyword, each.default, kind, text, group or cls.GROUP, shown, flag)
    return found


def keywords_of(*classes: type[Options]) -> list[str]:
    return [each.keyword for cls in classes for each in declared(cls).values()]


def documenting(*classes: type[Options]) -> Callable[[Function], Function]:
    """Add the options of these classes to the docstring of a function that takes them as keywords."""

    def decorate(function: Function) -> Function:
        lines = {}
        for each in (each for cls in classes for each in declared(cls).values() if each.help):
            values = f" One of {', '.join(map(repr, each.kind.choices))}." if each.kind.choices else ""
            default = f" Default: {each.default_in_words}." if each.default_in_words else ""
            lines[each.keyword] = f"    {each.keyword}: {each.help}{values}{default}"
        function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", "Keyword Args:", *lines.values()])
        return function

    return decorate


def showing_keywords(*classes: type[Options]) -> Callable[[Function], Function]:
    """Put the options of these classes into a function's signature, for `help` and for completion in a notebook."""

    def decorate(function: Function) -> Function:
        *named, rest = (signature := inspect.signature(function)).parameters.values()
        named += (
            inspect.Parameter(each.keyword, rest.KEYWORD_ONLY, default=each.default)
            for cls in classes
            for each in declared(cls).values()
        )
        vars(function)["__signature__"] = signature.replace(parameters=[*named, rest])
        return function

    return decorate


def require_known(given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse a keyword that is not known, and name the nearest one that is."""
    names = list(dict.fromkeys(known))
    for name in given:
        if name not in names:
            raise UnknownKeyword(unknown("option", name, names))


def naming_the_nearest(function: Function) -> Function:
    """Make a function or a class with a fixed list of parameters refuse a misspelt keyword as `require_known` does."""
    call: Any = vars(function)["__init__"] if isinstance(function, type) else function
    known = inspect.signature(function).parameters
    public = [name for name in known if not name.startswith("_")]

    @wraps(call)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        require_known((name for name in keywords if name not in known), public)
        return call(*arguments, **keywords)

    if not isinstance(function, type):
        return cast(Function, checked)
    function.__init__ = checked  # type: ignore[misc]
    return cast(Function, function)


def split(keywords: Mapping[str, Any], *classes: type[Options], also: Iterable[str] = ()) -> list[Any]:
    """Share keywords out, and return one object of each class. `also` names other keywords that the caller takes."""
    require_known(keywords, [*keywords_of(*classes), *also])
    return [cls.take(dict(keywords)) for cls in classes]
