"""Reading, writing and describing typed values, driven by their annotations."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields
from functools import cache, reduce
from operator import or_
from types import GeneratorType, NoneType, UnionType
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    Self,
    TypeVar,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

from ceri_verify.model.documents import Document, read_flag, read_list, read_mapping, read_text
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, quote, unknown

Value = TypeVar("Value")


def _cached(function: Callable[[Any], Value]) -> Callable[[Any], Value]:
    """`cache`, for arguments that are classes: a type checker does not take a dataclass itself for hashable."""
    return cache(function)


@dataclass(frozen=True, eq=False)
class Codec:
    """How values of one type are saved. `Annotated[T, codec]` gives it to a field.

    Attributes:
        words: The type, as a specification names it.
        read: Takes the saved value, its place and the economy. Raises an `InputError` that names the place.
    """

    words: str
    schema: Document
    read: Callable[[Any, str, Economy], Any]
    write: Callable[[Any], Any] = lambda value: value


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
class _Frozen(dict[str, Any]):
    _declared: ClassVar[dict[str, Field[Any]]] = {}

    def __init_subclass__(cls) -> None:
        # Shape has the methods: generating them for each of many classes would slow every start.
        dataclass(init=False, repr=False, eq=False, match_args=False)(cls)
        cls._declared = cls._declared | {each.name: each for each in fields(cls)}  # type: ignore[arg-type]
        # `dataclasses.asdict` must take a record for the dict that it is.
        delattr(cls, "__dataclass_fields__")

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to field {name!r}")


class Shape(_Frozen):
    """A JSON object with typed fields. They are declared as in a frozen dataclass.

    It is also the dict that a report saves: `envy.own_chance` is a `Fraction`, and `envy["own_chance"]` its text.
    So `dataclasses` takes it for a dict: `asdict` copies it, and `dataclasses.replace` fails. Use the method `replace`.

    A field with a default is optional, and is not written while it has that value. `extra` keeps the keys that no
    field declares.
    """

    extra: Mapping[str, Any] = field(default_factory=dict, kw_only=True, repr=False)

    @classmethod
    def tags(cls) -> dict[str, str]:
        """The keys that have the same value in every object of this shape."""
        return {}

    if not TYPE_CHECKING:

        def __new__(cls, /, *ordered, **_):
            # `dataclasses.asdict` copies a dict by calling its class on a generator of the items.
            return dict(ordered[0]) if ordered and type(ordered[0]) is GeneratorType else dict.__new__(cls)

        def __init__(self, *ordered, extra=None, **given):
            names, required = _fields_of(type(self))
            values = dict(zip(names, ordered, strict=False), **given)
            if len(values) < len(ordered) + len(given) or not required <= values.keys() <= names.keys():
                raise TypeError(f"{type(self).__name__} takes the fields {list(names)}, and needs {sorted(required)}")
            state = vars(self)
            state.update({name: value for name, value in values.items() if value is not names[name]}, extra=extra or {})
            self.update(self.tags())
            for name, codec, default in keys_of(type(self)):
                if name in state and state[name] != default:
                    self[name] = codec.write(state[name])
            self.update(self.extra)

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the fields are pickled, since the dict follows from them."""
        return _built, (type(self), vars(self))

    def replace(self, **changes: Any) -> Self:
        """A copy with other values in some fields."""
        return type(self)(**vars(self) | changes)

    def to_dict(self) -> Document:
        return dict(self)


def _built(shape: type[Shape], values: dict[str, Any]) -> Shape:
    return shape(**values)


@_cached
def _fields_of(shape: Any) -> tuple[dict[str, Any], set[str]]:
    """The default of each field, with those that are given by keyword only last, and the fields that have none."""
    own = sorted(
        (each for each in shape._declared.values() if each.name != "extra"), key=lambda each: bool(each.kw_only)
    )
    return {each.name: each.default for each in own}, {each.name for each in own if each.default is MISSING}


class Key(NamedTuple):
    name: str
    codec: Codec
    default: Any


@_cached
def keys_of(shape: Any) -> list[Key]:
    """The saved fields of a shape: all but those that are given by keyword only."""
    hints = get_type_hints(shape, include_extras=True)
    saved = [each for each in shape._declared.values() if not each.kw_only]
    # A key whose default is None is left out, and is never null. But version 0.1.0 took a null for "tie_breaking".
    for name in (each.name for each in saved if each.default is None and each.name != "tie_breaking"):
        if NoneType in get_args(hints[name]):
            hints[name] = reduce(or_, (each for each in get_args(hints[name]) if each is not NoneType))
    return [Key(each.name, codec_of(hints[each.name]), each.default) for each in saved]


@_cached
def codec_of(hint: Any) -> Codec:
    """The codec of an annotation."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return next(each for each in reversed(parts) if isinstance(each, Codec))
    if origin is Literal:
        return _choice(parts)
    if origin in (Union, UnionType):
        return _union(parts)
    if origin is tuple:
        return _list(codec_of(parts[0])) if parts[-1] is ... else _row([codec_of(each) for each in parts])
    if origin is Mapping:
        return _mapping(*map(codec_of, parts))
    if hint in _PLAIN:
        return _PLAIN[hint]
    if isinstance(hint, type) and issubclass(hint, Shape):
        return _object(hint)
    raise TypeError(f"{hint} cannot be saved: use a type of ceri_verify.evidence.records.fields, or give it a Codec")


def _read_null(value: object, where: str, _: Economy) -> None:
    if value is not None:
        raise InputError(f"{where}: expected null, got {quote(value)}")


_PLAIN: dict[object, Codec] = {
    str: Codec("text", {"type": "string"}, lambda value, where, _: read_text(value, where)),
    bool: Codec("true or false", {"type": "boolean"}, lambda value, where, _: read_flag(value, where)),
    NoneType: Codec("null", {"type": "null"}, _read_null),
    Any: Codec("any JSON", {}, lambda value, *_: value),
}


def _choice(choices: tuple[str, ...]) -> Codec:
    def read(value: object, where: str, _: Economy) -> object:
        if value not in choices:
            raise InputError(f"{where}: {unknown('value', value, choices)}")
        return value

    return Codec(" or ".join(f'"{each}"' for each in choices), {"enum": list(choices)}, read)


def _union(hints: tuple[Any, ...]) -> Codec:
    """The first alternative that can read a value reads it. The class of a value says which one writes it."""
    codecs = [codec_of(each) for each in hints]
    bare = (get_args(each)[0] if get_origin(each) is Annotated else each for each in hints)
    classes = [str if get_origin(each) is Literal else get_origin(each) or each for each in bare]

    def read(value: object, where: str, economy: Economy) -> object:
        errors = []
        for codec in codecs:
            try:
                return codec.read(value, where, economy)
            except InputError as error:
                errors.append(error)
        raise next((each for each in errors if not isinstance(each, _OtherShape)), errors[0])

    def write(value: object) -> object:
        fitting = (codec for codec, each in zip(codecs, classes, strict=True) if isinstance(value, each))
        return next(fitting, codecs[0]).write(value)

    return Codec(" or ".join(each.words for each in codecs), {"anyOf": [each.schema for each in codecs]}, read, write)


def _list(item: Codec) -> Codec:
    def read(value: object, where: str, economy: Economy) -> tuple[Any, ...]:
        return tuple(item.read(each, f"{where}[{k}]", economy) for k, each in enumerate(read_list(value, where)))

    schema = {"type": "array", "items": item.schema}
    return Codec(f"list of ({item.words})", schema, read, lambda values: list(map(item.write, values)))


def _row(items: list[Codec]) -> Codec:
    def read(value: Any, where: str, economy: Economy) -> tuple[Any, ...]:
        if len(read_list(value, where)) != len(items):
            raise InputError(f"{where}: expected {len(items)} entries, got {len(value)}")
        return tuple(item.read(value[k], f"{where}[{k}]", economy) for k, item in enumerate(items))

    def write(values: tuple[Any, ...]) -> list[Any]:
        return [item.write(each) for item, each in zip(items, values, strict=True)]

    schema = {"type": "array", "prefixItems": [each.schema for each in items], "items": False, "minItems": len(items)}
    return Codec(f"[{', '.join(each.words for each in items)}]", schema, read, write)


def _mapping(key: Codec, item: Codec) -> Codec:
    def read(value: object, where: str, economy: Economy) -> dict[str, Any]:
        return {
            key.read(name, where, economy): item.read(each, f"{where}[{quote(name)}]", economy)
            for name, each in read_mapping(value, where).items()
        }

    def write(values: Mapping[str, Any]) -> Document:
        return {name: item.write(each) for name, each in values.items()}

    return Codec(f"{item.words} by {key.words}", {"type": "object", "additionalProperties": item.schema}, read, write)


class _OtherShape(InputError):
    """The object's tags are those of another shape."""


def _object(shape: type[Shape]) -> Codec:
    keys, tags = keys_of(shape), shape.tags()
    required = [*tags, *(key.name for key in keys if key.default is MISSING)]

    def read(value: object, where: str, economy: Economy) -> Shape:
        left = dict(read_mapping(value, where))
        for name, tag in tags.items():
            if left.get(name) != tag:
                raise _OtherShape(f"{where}.{name}: expected {tag!r}, got {quote(left.get(name))}")
        if missing := [name for name in required if name not in left]:
            raise InputError(f"{where}: the key {missing[0]!r} is missing")
        values = {k.name: k.codec.read(left.pop(k.name), f"{where}.{k.name}", economy) for k in keys if k.name in left}
        return shape(**values, extra={name: each for name, each in left.items() if name not in tags})

    properties = {name: {"const": tag} for name, tag in tags.items()} | {key.name: key.codec.schema for key in keys}
    schema = {"type": "object", "required": required, "properties": properties}
    listed = ", ".join(f"`{key.name}`: {key.codec.words}" for key in keys)
    words = f'the record "{tags["kind"]}"' if "kind" in tags else f"{{{listed}}}"
    return Codec(words, schema, read, lambda value: value.to_dict())
