"""Answers about single goods, and the stated rules that turn them into an economy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import log10

from ceri_verify.formats.options import ReadOptions
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.economy_document import checked
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.limits import MAX_DIGITS
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.text import counted
from ceri_verify.model.values import Conflicts, Values


@dataclass(frozen=True)
class SurveyAnswer:
    """One agent's goods, either in classes from best to worst or with ratings. `refused` goods stay unacceptable."""

    name: str
    classes: Sequence[Sequence[str]] | None = None
    ratings: Mapping[str, Fraction] = field(default_factory=dict)
    refused: Sequence[str] = ()
    count: int = 1
    quota: int | None = None


@dataclass(frozen=True)
class Survey:
    """`capacities` are those that the file itself gives. `lists_all_goods` is unset where only chosen goods appear."""

    goods: Sequence[str]
    answers: Sequence[SurveyAnswer]
    notes: Sequence[str] = ()
    capacities: Mapping[str, int] = field(default_factory=dict)
    conflicts: Conflicts = frozenset()
    lists_all_goods: bool = True


def economy_of(survey: Survey, capacities: Mapping[str, int], options: ReadOptions) -> Economy:
    quotas = [(options.quota or 1) if answer.quota is None else answer.quota for answer in survey.answers]
    agents = tuple(
        Agent(answer.name, _preferences(answer, quota, list(capacities), survey.conflicts, options), answer.count)
        for answer, quota in zip(survey.answers, quotas, strict=True)
    )
    return checked(Economy(capacities, agents, notes=(*survey.notes, *_conventions(survey, quotas, options))))


def _preferences(
    answer: SurveyAnswer, quota: int, goods: Sequence[str], conflicts: Conflicts, options: ReadOptions
) -> Preferences:
    unranked: list[str] = []
    if options.unranked == "last":
        mentioned = {*answer.ratings, *answer.refused, *(good for tie in answer.classes or () for good in tie)}
        unranked = [good for good in goods if good not in mentioned]
    if answer.classes is None:
        values = {**answer.ratings, **dict.fromkeys(unranked, Fraction(0))}
        return Values(tuple(sorted(values.items())), quota, conflicts)
    classes = [*answer.classes, unranked] if unranked else answer.classes
    if quota == 1:
        return Ranking.from_classes([(good,) for good in tie] for tie in classes if tie)
    if options.bundles == "lexicographic" and (len(classes) - 1) * log10(quota + 1) >= MAX_DIGITS:
        # Working out such values, only to refuse them, would take gigabytes.
        raise InputError(
            f"--bundles lexicographic: {quote(answer.name)} ranks so many goods that her values would have more than "
            f"{MAX_DIGITS:,} digits; use --bundles borda"
        )
    points = {
        good: Fraction((quota + 1) ** place if options.bundles == "lexicographic" else place + 1)
        for place, tie in enumerate(reversed(classes))
        for good in tie
    }
    return Values(tuple(sorted(points.items())), quota, conflicts)


def _conventions(survey: Survey, quotas: Sequence[int], options: ReadOptions) -> list[str]:
    ranked = any(answer.classes is not None for answer in survey.answers)
    notes = []
    if any(answer.quota is None for answer in survey.answers):
        who = "Each agent" if all(answer.quota is None for answer in survey.answers) else "An agent with no quota"
        notes.append(f"{who} takes at most {counted(options.quota or 1, 'good')} (--quota).")
    if options.unranked == "last":
        notes.append(f"An unranked good {'ties for last place' if ranked else 'is valued 0'} (--unranked last).")
    else:
        notes.append("An unranked good is unacceptable (--unranked unacceptable).")
    if ranked and max(quotas, default=1) > 1:
        rules = {
            "borda": "by the sum of Borda points: 1 for her last place, and 1 more for each place above",
            "lexicographic": "by the best good, then by the next best, and so on",
        }
        rule = options.bundles or "borda"
        notes.append(f"An agent ranks bundles {rules[rule]} (--bundles {rule}).")
    return notes
