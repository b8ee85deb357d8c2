"""The folder of `--save`: one report for each finding, which `replay` can check by itself."""

import re
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from ceri_verify.checks.extents import measured
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.text import recheck_line
from ceri_verify.formats.files import PathLike, json_text, write_text
from ceri_verify.model.errors import InputError


class FindingFolder:
    """A file that holds anything else is never replaced. With no folder, nothing is saved."""

    def __init__(self, folder: PathLike | None, mechanism: str, settings: Mapping[str, Any]) -> None:
        self._folder = None if folder is None else Path(folder)
        self._mechanism, self._settings = mechanism, settings
        self._saved: dict[str, Path] = {}
        self._drafts: set[Path] = set()
        try:
            if self._folder is not None:
                self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot make it a folder for findings: {error.strerror}") from None

    def has(self, key: str) -> bool:
        return key in self._saved

    def save(self, key: str, result: Result, *, draft: bool = False) -> None:
        """A draft is a finding that is not yet shrunk. It gives way to the next one with the same key."""
        if self._folder is None:
            return
        title = f"{self._mechanism}: {result.name} is violated"
        text = json_text(Report((result if draft else measured(result),), title, settings=self._settings).to_dict())
        stem = f"{_slug(self._mechanism)}-{result.name}{'-unshrunk' * draft}"
        paths = (self._folder / f"{stem}{f'-{number}' * (number > 1)}.json" for number in count(1))
        path = next(each for each in paths if _is_free(each, text))
        write_text(path, text)
        earlier, self._saved[key] = self._saved.get(key), path
        if earlier is not None and earlier != path and earlier in self._drafts:
            earlier.unlink(missing_ok=True)
        if draft:
            self._drafts.add(path)

    @property
    def notes(self) -> tuple[str, ...]:
        paths = sorted(set(map(str, self._saved.values())))
        return tuple(map(recheck_line, paths))


def _is_free(path: Path, text: str) -> bool:
    """Whether the file holds this very text, or was absent and is now ours, even if another audit runs beside."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return path.is_file() and path.read_bytes() == text.encode(errors="backslashreplace")
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    return True


def _slug(mechanism: str) -> str:
    """The part of a mechanism's name that tells most.

    >>> _slug("rsd"), _slug("src/mine.py:allocate"), _slug("exec:node bin/lottery.js --fast"), _slug("<lambda>")
    ('rsd', 'allocate', 'lottery', 'lambda')
    """
    name = mechanism.rpartition(":")[2]
    if mechanism.startswith("exec:"):
        words = mechanism.removeprefix("exec:").split()
        scripts = [word for word in words[1:] if Path(word).suffix[1:].isalpha()]
        name = Path([*scripts, *words][0]).stem
    return re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:40] or "mechanism"
