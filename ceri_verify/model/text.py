"""Text for people: lines, headings and tables, as plain text and for a notebook. Users' names stay text in both."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
# The marks that reverse the direction of text, and the two code points that XML forbids.
_UNSAFE = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A), 0xFFFE, 0xFFFF]))


def printable(text: str) -> str:
    """Text with its control characters escaped, so that no name can move the cursor or forge a line."""
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in {"Cc", "Cs", "Zl", "Zp"} or letter in _UNSAFE else letter
        for letter in text
    )


def counted(number: int, noun: str, plural: str | None = None, *, spelled: bool = False) -> str:
    amount = _NUMBERS[number] if spelled and number < len(_NUMBERS) else f"{number:,}"
    return f"{amount} {noun if number == 1 else plural or noun + 's'}"


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 4]} ..."


class Heading(NamedTuple):
    """A line that stands out. Where there is colour, its `label` has the `colour`."""

    text: str
    label: str = ""
    colour: str = ""


class TextTable(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


Block = str | Heading | TextTable


def plain_lines(blocks: Iterable[Block]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, TextTable):
            yield from _aligned([list(map(printable, row)) for row in [block.columns, *block.rows]])
        else:
            yield printable(block if isinstance(block, str) else block.text + block.label)


def _width(text: str) -> int:
    """The columns that a text takes in a terminal."""
    spacing = (letter for letter in text if unicodedata.category(letter) not in {"Mn", "Me", "Cf"})
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in spacing)


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padded = (cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True))
        yield "  " + "   ".join(padded).rstrip()


class Printable:
    """What prints as its `blocks`, with `print` and in a notebook."""

    def blocks(self) -> Iterator[Block]:
        """Its lines, headings and tables."""
        raise NotImplementedError

    def lines(self) -> list[str]:
        """Its plain text, with control characters escaped."""
        return list(plain_lines(self.blocks()))

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def _repr_html_(self) -> str:
        from html import escape

        lines = []
        for block in self.blocks():
            if isinstance(block, Heading):
                text, label, colour = (escape(printable(each)) for each in block)
                style = f' style="color: {"darkorange" if colour == "yellow" else colour}"' if colour else ""
                lines.append(f"<b>{text}<span{style}>{label}</span></b>")
            else:
                lines += map(escape, plain_lines([block]))
        return '<pre style="white-space: pre-wrap">' + "\n".join(lines) + "</pre>"


def span(low: int, high: int, noun: str) -> str:
    return f"{low} to " * (low < high) + counted(high, noun)


def first_few(texts: Iterable[str], most: int) -> str:
    every = list(texts)
    return ", ".join(every[:most]) + (f" and {len(every) - most:,} more" if len(every) > most else "")
