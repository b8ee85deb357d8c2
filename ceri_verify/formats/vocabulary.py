"""The words by which a header shows what its column holds."""

AGENT = frozenset(
    [
        "agent",
        "agents",
        "student",
        "students",
        "person",
        "participant",
        "applicant",
        "voter",
        "reviewer",
        "user",
        "member",
        "respondent",
        "employee",
    ]
)
GOOD = frozenset(
    [
        "good",
        "goods",
        "item",
        "items",
        "course",
        "courses",
        "project",
        "projects",
        "section",
        "class",
        "paper",
        "object",
        "alternative",
        "school",
        "bundle",
        "slot",
        "centre",
        "center",
        "assignment",
        "assigned",
        "allocation",
    ]
)
RANK = frozenset(["rank", "ranks", "ranking", "position", "place"])
RATING = frozenset(["rating", "ratings", "score", "scores", "value", "values", "points", "bid", "utility", "stars"])
CAPACITY = frozenset(["capacity", "capacities", "cap", "seats", "units", "supply", "places", "spots"])
CHOICE = frozenset(
    [
        "choice",
        "preference",
        "pref",
        "pick",
        "wish",
        "first",
        "second",
        "third",
        "fourth",
        "fifth",
        "st",
        "nd",
        "rd",
        "th",
    ]
)
PROBABILITY = frozenset(["probability", "chance", "prob"])
DRAW = frozenset({"draw"})
