"""The options by which a file that is not an economy document becomes an economy."""

from dataclasses import dataclass
from typing import Literal

from ceri_verify.formats.files import PathLike


@dataclass(frozen=True)
class ReadOptions:
    """See docs/files.md. None means that the user did not say."""

    capacity: int | None = None
    capacities: PathLike | None = None
    quota: int | None = None
    cells: Literal["ranks", "ratings"] | None = None
    unranked: Literal["unacceptable", "last"] | None = None
    bundles: Literal["borda", "lexicographic"] | None = None
    layout: Literal["matrix", "choices"] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
