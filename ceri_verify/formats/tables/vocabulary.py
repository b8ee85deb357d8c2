"""The words by which a header hints at what its column holds. The cells have to bear a hint out."""

import re
from difflib import get_close_matches


def listed(text: str) -> frozenset[str]:
    return frozenset(text.split())


AGENT = listed(
    "agent agents student students person participant applicant voter reviewer reviewers user member members "
    "respondent bidder candidate pupil child"
)
GOOD = listed(
    "good goods item items course courses project projects section class paper object alternative school bundle "
    "slot centre center assignment assigned allocation allocated submission activity topic module workshop seminar "
    "elective"
)
ASSIGNED = listed("assignment assigned allocation allocated result matched placement placed awarded enrolled")
RANK = listed("rank ranks ranking position place")
RATING = listed("rating ratings score scores value values points bid utility stars")
CAPACITY = listed("capacity capacities cap seats units supply places spots")
MAXIMUM = listed("max maximum limit upper quota size slots vacancies ceiling available")
MINIMUM = listed("min minimum lower least")
STAFF = listed("supervisor supervisors lecturer advisor adviser teacher tutor instructor professor staff faculty")
CHOICE = listed("choice choices preference preferences pref prefs pick wish")
FAVOURITE = listed("top most favourite favorite preferred")
PROBABILITY = listed("probability probabilities chance prob share p")
DRAW = listed("draw run trial sample simulation")
# A column with one of these may say that a row, or a good, is no assignment after all.
STATUS = listed("status waitlist waitlisted wait waiting alternate backup reserve requested rejected dropped")
TOTAL = listed("total totals subtotal sum average count")
IDENTITY = listed("id name number no code")
PERSONAL = listed("id name names surname email mail username roll matric matriculation registration netid login")
NAME_PART = listed("first last given family surname forename")
PRIORITY = listed("priority gpa cgpa merit seniority lottery grade grades")
# What is said of an agent, and not of a good.
ATTRIBUTE = PRIORITY | listed(
    "year age semester term cohort level gender sex phone programme program major degree group team credits stream"
)
REMARK = listed("comment comments remark remarks note notes reason reasons why explain motivation feedback")

_ASKING = listed("you your how please rate rank order select choose interest preference preferences")
_FILLERS = IDENTITY | listed("your my the of grand st nd rd th")
_ORDINALS = (
    *("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth", "eleventh"),
    *("twelfth", "thirteenth", "fourteenth", "fifteenth", "sixteenth", "seventeenth", "eighteenth", "nineteenth"),
    "twentieth",
)
_CARDINALS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_ONE_CHOICE = listed("choice preference pref pick wish preferred favourite favorite")
PERIODS = listed("term semester day week session round period block slot year")
_OFF_SUBJECT = re.compile(
    r"(?i)\b(cannot|can.t|don.t|conflicts?|avoid|unavailable|unable|skills?|proficien\w+|experience|familiar"
    r"|(do|can|are|would)( you)? not|least (fav|pref)\w+$)\b"
)
_SUFFIXES = listed("st nd rd th")


def words(header: str) -> list[str]:
    """The words of a header, be it `StudentID`, `student_id` or `Student Id`."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())


def mentions(header: str, meaning: frozenset[str]) -> bool:
    return not meaning.isdisjoint(words(header))


def says(header: str, meaning: frozenset[str], beside: frozenset[str] = frozenset()) -> bool:
    """Whether a header says this and nothing else, so that it cannot be the name of a good.

    >>> says("Course ID", GOOD), says("Class Politics", GOOD)
    (True, False)
    """
    return mentions(header, meaning) and set(words(header)) <= meaning | beside | _FILLERS


def asks(header: str) -> bool:
    return header.endswith("?") or mentions(header, _ASKING)


def is_off_subject(question: str) -> bool:
    """Whether a question asks what an agent cannot have, or what she knows, and not what she wants.

    >>> [is_off_subject(each) for each in ("Which days can you NOT come?", "Your skills", "Rank those you can't miss")]
    [True, True, False]
    """
    return _OFF_SUBJECT.search(question) is not None and not mentions(question, RANK | {"order", "interest"})


def stem(header: str) -> tuple[str, ...]:
    """What the headers of a numbered series have in common."""
    return tuple(word for word in words(header) if _number(word) is None and word not in _SUFFIXES)


def _number(word: str) -> int | None:
    if word.isdecimal():
        return int(word) if len(word) < 6 else None
    return next((series.index(word) + 1 for series in (_ORDINALS, _CARDINALS) if word in series), None)


def place_of_choice(header: str) -> int | None:
    """Which choice a header names, if it says that and nothing else.

    >>> [place_of_choice(header) for header in ("2nd choice", "Third", "Choice 1", "May 1st", "First name", "7")]
    [2, 3, 1, None, None, None]
    """
    found, rest = words(header), set(stem(header))
    places = [place for word in found if (place := _number(word)) is not None]
    ordinal = not rest and not set(found).isdisjoint({*_ORDINALS, *_SUFFIXES})
    chosen = (rest & CHOICE and rest <= CHOICE | GOOD | _FILLERS) or rest in ({"rank"}, {"priority"})
    return places[0] if len(places) == 1 and (ordinal or chosen) else None


def misspelt_place(word: str) -> int | None:
    near = get_close_matches(word.casefold(), _ORDINALS, 1, 0.8)
    return _number(near[0]) if near else None


def place_in_question(header: str) -> int | None:
    """Which choice a longer header asks for: the number that stands nearest to a word such as "choice".

    >>> [place_in_question(each) for each in ("3. Your secnd choice of 5?", "Choice 2 (three digits)", "Top 3 choices")]
    [2, 2, None]
    """
    text = re.sub(r"^(?:Q?\d+[.):]|Q\d+)\s+", "", header)
    found = [word for word in words(text) if word not in _SUFFIXES]
    anchors = [k for k, word in enumerate(found) if word in _ONE_CHOICE]
    for anchor in anchors:
        for k in (k for k in (anchor - 1, anchor + 1, anchor - 2, anchor + 2) if 0 <= k < len(found)):
            if k and found[k - 1] in PERIODS and found[k] not in _ORDINALS:
                continue
            if place := _number(found[k]) or (misspelt_place(found[k]) if k == anchor - 1 else None):
                return place
    return None
