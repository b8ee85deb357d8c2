"""Affine functions with whole coefficients, and the two steps of a pivot on them."""

# A coefficient for each unknown, one for the surplus, and a constant. A point has its denominator in the last place.
Form = list[int]
SURPLUS, CONSTANT = -2, -1
# A way out of a piece: a gap, the speed at which it closes, and two numbers that say what meets there.
Exit = tuple[int, int, int, int]


def nearest_exit(exits: list[Exit]) -> Exit:
    """The exit whose gap closes first. Its speed is not positive if none closes."""
    best = exits[0]
    for entry in exits:
        if entry[1] > 0 and (best[1] <= 0 or entry[0] * best[1] < best[0] * entry[1]):
            best = entry
    return best


def solve_forms(forms: list[Form], columns: list[int]) -> tuple[Form, Form] | None:
    """The point where all forms vanish, and the direction in which only the last one rises.

    The unknowns are the given columns and the surplus. This is fraction-free Gauss-Jordan elimination, which at these
    sizes costs less than handing the matrix to a library.
    """
    unknowns = [*columns, SURPLUS]
    rows = [[*map(form.__getitem__, unknowns), -form[CONSTANT], 0] for form in forms]
    rows[-1][-1] = previous = 1
    for column in range(len(rows)):
        for place in range(column, len(rows)):
            if rows[place][0]:
                break
        else:
            return None
        rows[column], rows[place] = rows[place], rows[column]
        pivot, *lead = rows[column]
        for place, (factor, *rest) in enumerate(rows):
            if place != column:
                rows[place] = [(pivot * a - factor * b) // previous for a, b in zip(rest, lead, strict=True)]
        rows[column], previous = lead, pivot
    sign = 1 if previous > 0 else -1
    point, direction = [0] * len(forms[0]), [0] * len(forms[0])
    for unknown, (value, slope) in zip(unknowns, rows, strict=True):
        point[unknown], direction[unknown] = sign * value, sign * slope
    point[CONSTANT] = sign * previous
    return point, direction
