"""Small SVG charts. They are built as element trees, so no name can become markup."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from markupsafe import Markup

from ceri_verify.model.text import printable

WIDTH = 720
COLOURS = ("#1f5fa8", "#c2410c", "#15803d", "#7e22ce", "#57534e")
_DASHES = ("none", "7 4", "2 3", "10 3 2 3", "1 5")
_GRID = "#d6d3d1"


def _clipped(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


class Canvas:
    def __init__(self, height: float, description: str) -> None:
        self._root = ElementTree.Element("svg", viewBox=f"0 0 {WIDTH} {height:.0f}", role="img")
        self._root.set("aria-label", printable(description))

    def add(self, tag: str, text: str | None = None, /, **attributes: float | str) -> None:
        values = {k.replace("_", "-"): v if isinstance(v, str) else f"{round(v, 1):g}" for k, v in attributes.items()}
        ElementTree.SubElement(self._root, tag, values).text = text and printable(text)

    def text(self, x: float, y: float, text: str, anchor: str = "start", **attributes: float | str) -> None:
        self.add("text", text, x=x, y=y, text_anchor=anchor, **attributes)

    def line(self, points: Sequence[tuple[float, float]], stroke: str = _GRID, **attributes: float | str) -> None:
        self.add(
            "polyline", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in points), stroke=stroke, fill="none", **attributes
        )

    def markup(self) -> Markup:
        return Markup(ElementTree.tostring(self._root, encoding="unicode"))


class Series(NamedTuple):
    name: str
    values: Sequence[float | None]


def curves(labels: Sequence[str], series: Sequence[Series], caption: str, marked: int | None = None) -> Markup:
    """Lines over evenly spaced labels, on an axis from 0. `marked` shades one label's column."""
    slanted = sum(map(len, labels)) > 70 or max(map(len, labels)) * len(labels) > 85
    top, bottom, left, right = 20 + 18 * len(series), 230 + 18 * len(series), 90, WIDTH - 30
    canvas = Canvas(bottom + (130 if slanted else 55), caption)
    highest = max([each for line in series for each in line.values if each is not None] or [1]) or 1
    ceiling = 1 if 0.3 < highest <= 1 else _round_up(highest)
    step = (right - left) / len(labels)
    xs = [left + step * (k + 0.5) for k in range(len(labels))]
    if marked is not None:
        canvas.add("rect", x=xs[marked] - step / 2, y=top, width=step, height=bottom - top, fill="#fef3c7")
    for share in (0, 0.25, 0.5, 0.75, 1):
        y = bottom - share * (bottom - top)
        canvas.line([(left, y), (right, y)])
        canvas.text(left - 8, y + 4, f"{share * ceiling:.3g}", "end")
    for x, label in zip(xs, labels, strict=True):
        turn = f"rotate(-40 {x:.0f} {bottom + 16})" if slanted else "rotate(0)"
        canvas.text(x, bottom + 18, _clipped(label, 20), "end" if slanted else "middle", transform=turn)
    canvas.text((left + right) / 2, bottom + (122 if slanted else 46), caption, "middle")
    for index, (name, values) in enumerate(series):
        colour, dashes = COLOURS[index % len(COLOURS)], _DASHES[index % len(_DASHES)]
        points = [(x, bottom - v / ceiling * (bottom - top)) for x, v in zip(xs, values, strict=True) if v is not None]
        for path in (points, [(left, 10 + 18 * index), (left + 36, 10 + 18 * index)]):
            canvas.line(path, colour, stroke_width=2.5, stroke_dasharray=dashes)
        for x, y in points:
            canvas.add("circle", cx=x, cy=y, r=3.5, fill=colour)
        canvas.text(left + 44, 14 + 18 * index, _clipped(name, 70))
    return canvas.markup()


def _round_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return next(power * factor for factor in (1, 2, 4, 6, 8, 10, 20) if power * factor >= value)


def ring(nodes: Sequence[str], arrows: Sequence[tuple[int, int, str]], description: str) -> Markup:
    """Nodes on an ellipse, with a labelled arrow from one to another for each entry."""
    height = 190 if len(nodes) <= 2 else 380
    canvas = Canvas(height, description)
    centre = complex(WIDTH / 2, height / 2)
    angles = (math.pi + 2 * math.pi * k / len(nodes) for k in range(len(nodes)))
    places = [centre + complex(230 * math.cos(angle), (height / 2 - 45) * math.sin(angle)) for angle in angles]
    for start, end, label in arrows:
        along = (places[end] - places[start]) / abs(places[end] - places[start])
        reach = min(80 / max(abs(along.real), 0.01), 24 / max(abs(along.imag), 0.01))
        tail, head = places[start] + along * (reach - 8j), places[end] - along * (reach + 8j)
        bend = (tail + head) / 2 - 45j * along
        path = f"M{tail.real:.0f} {tail.imag:.0f}Q{bend.real:.0f} {bend.imag:.0f} {head.real:.0f} {head.imag:.0f}"
        canvas.add("path", d=path, fill="none", stroke=COLOURS[0], stroke_width=2)
        back = (bend - head) / abs(bend - head)
        barbs = [head + back * (12 + 5j), head, head + back * (12 - 5j)]
        canvas.line([(point.real, point.imag) for point in barbs], COLOURS[0], stroke_width=2)
        canvas.text(bend.real, bend.imag + 4, _clipped(label, 40), "middle", **{"class": "halo"})
    for place, name in zip(places, nodes, strict=True):
        x, y = place.real, place.imag
        canvas.add("rect", x=x - 74, y=y - 16, width=148, height=32, rx=8, fill="#e8f0fa", stroke=COLOURS[0])
        canvas.text(x, y + 5, _clipped(name, 19), "middle")
    return canvas.markup()


class Stack(NamedTuple):
    """One bar, with a label above each of its ends."""

    left: str
    right: str
    amounts: Sequence[float]


def stacked(rows: Sequence[Stack], colours: Mapping[str, str], description: str) -> Markup:
    """Bars of one length, each divided into shares. `colours` has the name and the colour of each share."""
    canvas, x = Canvas(30 + 54 * len(rows), description), 0.0
    for name, colour in colours.items():
        canvas.add("rect", x=x, y=3, width=13, height=13, fill=colour)
        canvas.text(x + 18, 14, name)
        x += 34 + 6.6 * len(name)
    for number, (left, right, amounts) in enumerate(rows):
        top, x = 52 + 54 * number, 0
        canvas.text(0, top - 6, _clipped(left, 42 if right else 90), font_weight="600")
        canvas.text(WIDTH, top - 6, _clipped(right, 42), "end", font_weight="600")
        for amount, colour in zip(amounts, colours.values(), strict=True):
            share = max(amount, 0) / (sum(amounts) or 1)
            canvas.add("rect", x=x, y=top, width=WIDTH * share, height=26, fill=colour)
            if share >= 0.045:
                is_dark = sum(bytes.fromhex(colour[1:])) < 330
                text = f"{min(share, 0.99) if share < 1 else 1:.0%}"
                canvas.text(x + WIDTH * share / 2, top + 18, text, "middle", fill="#fff" if is_dark else "#1c1917")
            x += WIDTH * share
    return canvas.markup()
