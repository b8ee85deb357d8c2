"""The shape of JSON documents. Each error names the place, as a path into the document."""

import hashlib
import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from ceri_verify.model.bundles import Bundle, bundle_of
from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.limits import MAX_BUNDLE_SIZE, MAX_NESTING

Document = dict[str, Any]

# Built once, since every entry of a document is tested. A plain dict is recognised much sooner than any `Mapping`.
_LISTS, _OBJECTS = (list, tuple), (dict, Mapping)


def format_tag(kind: str) -> str:
    return f"ceri-verify/{kind}/1"


def check_format(document: object, kind: str) -> None:
    """Refuse a document of another kind or of a later version. Input may omit its format."""
    found = document.get("format", format_tag(kind)) if isinstance(document, Mapping) else format_tag(kind)
    if found != format_tag(kind):
        later = isinstance(found, str) and found.startswith(f"ceri-verify/{kind}/")
        hint = "; a later release of ceri-verify may read it" if later else ""
        raise InputError(f"format: expected {format_tag(kind)!r}, got {quote(found)}{hint}")


def leaves(document: object) -> Iterator[object]:
    """Everything in a document but its objects, lists, strings and nulls. Too deep a document is refused."""
    level = [document]
    for _ in range(MAX_NESTING + 1):
        nested: list[object] = []
        for value in level:
            if isinstance(value, str) or value is None:
                continue
            if isinstance(value, _LISTS):
                nested += value
            elif isinstance(value, _OBJECTS):
                nested += value.values()
            else:
                yield value
        level = nested
        if not level:
            return
    raise InputError(f"JSON may nest at most {MAX_NESTING} levels deep")


def check_plain(value: object, where: str) -> None:
    """Refuse what could not be written back as JSON."""
    for leaf in leaves(value):
        if not (isinstance(leaf, int | float | Decimal) and -1e300 < leaf < 1e300):
            raise InputError(f"{where}: expected plain JSON with finite numbers, got {quote(leaf)}")


def read_mapping(value: object, where: str) -> Mapping[str, Any]:
    if not isinstance(value, _OBJECTS):
        raise InputError(f"{where}: expected an object, got {quote(value)}")
    for key in value:
        if not isinstance(key, str):
            raise InputError(f"{where}: keys must be strings, got {quote(key)}")
    return value


def read_object(
    value: object, where: str, required: Collection[str] = (), optional: Collection[str] = ()
) -> Mapping[str, Any]:
    """An object with all the required keys, and no others but the optional ones."""
    mapping = read_mapping(value, where)
    for key in mapping:
        if key not in required and key not in optional:
            raise InputError(f"{where}: {unknown('key', key, [*required, *optional])}")
    for key in required:
        if key not in mapping:
            raise InputError(f"{where}: the key {key!r} is missing")
    return mapping


def read_list(value: object, where: str) -> Sequence[Any]:
    if not isinstance(value, _LISTS):
        raise InputError(f"{where}: expected a list, got {quote(value)}")
    return value


def read_text(value: object, where: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{where}: expected a string, got {quote(value)}")
    return value


def read_texts(value: object, where: str) -> tuple[str, ...]:
    return tuple(read_text(each, f"{where}[{index}]") for index, each in enumerate(read_list(value, where)))


def read_name(value: object, where: str) -> str:
    name = read_text(value, where)
    if not name.strip():
        raise InputError(f"{where}: a name must not be empty")
    if not name.isascii() and any("\ud800" <= letter <= "\udfff" for letter in name):
        raise InputError(f"{where}: the name {quote(name)} is not valid Unicode")
    return name


def read_flag(value: object, where: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{where}: expected true or false, got {quote(value)}")
    return value


def read_good(value: object, where: str, goods: Collection[str]) -> str:
    if not isinstance(value, str):
        raise InputError(f"{where}: expected the name of a good, got {quote(value)}")
    if value not in goods:
        raise InputError(f"{where}: {unknown('good', value, goods)}")
    return value


def read_bundle(value: object, where: str, goods: Collection[str]) -> Bundle:
    """A list of goods, or the name of one good."""
    if isinstance(value, str):
        value = [value]
    if not isinstance(value, _LISTS):
        raise InputError(f"{where}: expected a bundle (a list of goods, or one good), got {quote(value)}")
    if len(value) > MAX_BUNDLE_SIZE:
        raise InputError(f"{where}: a bundle may hold at most {MAX_BUNDLE_SIZE:,} units, got {len(value):,}")
    return bundle_of([read_good(good, where, goods) for good in value])


def digest_of(document: Mapping[str, Any]) -> str:
    """A checksum of all but the digest itself. It shows an edit; it is no signature, and no proof of a verdict."""
    body = {key: value for key, value in document.items() if key != "digest"}
    text = json.dumps(body, sort_keys=True, separators=(",", ":"), default=float)
    return "sha256:" + hashlib.sha256(text.encode()).hexdigest()
