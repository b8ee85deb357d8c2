"""The words by which a header shows what its column holds."""

from ceri_verify.formats.names import words


def _listed(text: str) -> frozenset[str]:
    return frozenset(text.split())


AGENT = _listed("agent agents student students person participant applicant voter reviewer user member respondent")
GOOD = _listed(
    "good goods item items course courses project projects section class paper object alternative school bundle "
    "slot centre center assignment assigned allocation allocated"
)
RANK = _listed("rank ranks ranking position place")
RATING = _listed("rating ratings score scores value values points bid utility stars")
CAPACITY = _listed("capacity capacities cap seats units supply places spots")
CHOICE = _listed("choice preference pref pick wish")
PROBABILITY = _listed("probability probabilities chance prob share p")
DRAW = _listed("draw run trial sample simulation")
# A column with one of these may say that a row, or a good, is no assignment after all.
STATUS = _listed("status waitlist waitlisted wait waiting alternate backup reserve requested choice preference")
TOTAL = _listed("total totals subtotal sum average")
IDENTITY = _listed("id name number no code")

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_FILLERS = IDENTITY | _listed("your my the of grand st nd rd th")


def mentions(header: str, meaning: frozenset[str]) -> bool:
    return not meaning.isdisjoint(words(header))


def says(header: str, meaning: frozenset[str], beside: frozenset[str] = frozenset()) -> bool:
    """Whether a header says this and nothing else, so that it cannot be the name of a good.

    >>> says("Course ID", GOOD), says("Class Politics", GOOD)
    (True, False)
    """
    return mentions(header, meaning) and set(words(header)) <= meaning | beside | _FILLERS


def place_of_choice(header: str) -> int | None:
    """Which choice a column holds, if its header says that and nothing else.

    >>> [place_of_choice(header) for header in ("2nd choice", "Third", "Choice 1", "May 1st", "First name", "7")]
    [2, 3, 1, None, None, None]
    """
    found = words(header)
    places = [_ORDINALS.index(word) + 1 for word in found if word in _ORDINALS]
    places += [int(word) for word in found if word.isdecimal() and len(word) < 6]
    rest = {word for word in found if word not in _ORDINALS and not word.isdecimal()}
    ordinal = len(places) == 1 and (rest <= {"st", "nd", "rd", "th"} and not header.strip().isdecimal())
    chosen = len(places) == 1 and rest & CHOICE and rest <= CHOICE | GOOD | _FILLERS
    return places[0] if ordinal or chosen else None
