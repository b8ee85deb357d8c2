"""Tables from a name to an object that is imported when it is first needed."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TypeVar, cast

from ceri_verify.model.errors import InputError, unknown

Entry = TypeVar("Entry")


class Registry(Mapping[str, Entry]):
    """Each line maps a name to `module:attribute` within one package."""

    def __init__(self, kind: str, package: str, lines: Mapping[str, str]) -> None:
        self._kind, self._package, self._lines = kind, package, lines

    def __getitem__(self, name: str) -> Entry:
        module, attribute = self._lines[name].split(":")
        return cast(Entry, getattr(import_module(f"{self._package}.{module}"), attribute))

    def __contains__(self, name: object) -> bool:
        return name in self._lines

    def __iter__(self) -> Iterator[str]:
        return iter(self._lines)

    def __len__(self) -> int:
        return len(self._lines)

    def named(self, name: str) -> Entry:
        """Look up a name that a user gave."""
        if name not in self._lines:
            raise InputError(unknown(self._kind, name, self._lines))
        return self[name]
