"""Tables as people keep them by hand, with facts and summaries beside the preferences. All of them are invented."""

import pytest

import ceri_verify as cv
from tests.formats.conftest import preferences

CHOICES = "student,choice 1,choice 2|Ann Lee,Art,Law|Bo Wu,Law,Art"
RANKED = "s1: Art > Law | s2: Law > Art"
GRID = "Timestamp,Name,Topics [Art],Topics [Law]|1/6/2025 9:00:01,s1,{}|1/6/2025 9:00:02,s2,{}"


@pytest.mark.parametrize(
    ("text", "options", "expected", "note"),
    [
        ("id,P1,P2|s1,17,42|s2,42,8", "", "s1: P1 17, P2 42 | s2: P1 42, P2 8", "--layout lists"),
        ("Lfd,Art,Law|1,7,3|2,4,9", "", "1: Art 7, Law 3 | 2: Art 4, Law 9", "'Lfd' name the agents"),
        ("#,A,B,C|1,2,1,3|2,1,2,3|3,3,2,1", "--cells ranks", "1: B > A > C | 2: A > B > C | 3: C > B > A", "'#' name"),
        ("id,Art,Law|s1,1,2|s2,2,1", "--cells ranks", RANKED, "taken for goods (--ignore-column): 'Art', 'Law'"),
        ("id,Art,Law|s1,1,2|s2,2,1|,,|Count of 1st,1,1", "--cells ranks", RANKED, "'Count of 1st' below the table"),
        ("id,1st,2nd|s1,Art,Law|s2,Law,Art||Note: two forms came late", "", RANKED, "below the table is left out"),
        ("id,1st,2nd|Year 2|s1,Art,Law|Year 3|s2,Law,Art", "", RANKED, "'Year 3' is a heading"),
        ("id,1st,2nd|Team 1,Art,Law|Team 2", "", "Team 1: Art > Law | Team 2:", ""),
        ("id,1st,2nd|e.g. Kim,Law,Art|s1,Art,Law|s2,Law,Art", "", RANKED, "is an example"),
        ("id,Art,Law|s1,1,2|s2,2,1|s3,1,2|Mean,1.33,1.67|All,4,5", "--cells ranks", RANKED + " | s3: Art > Law", ""),
        ("id,A,B|s1,1,0|s2,0,1|s3,0,0|s4,1,1", "--cells ticks", "s1: A | s2: B | s3: | s4: A = B", ""),
        ("id,Choices|s1,1. Art; 2. Law|s2,1) Law; 2) Art", "", RANKED, ""),
        ("kid,c1,c2|s1,Art,Law|s2,Law,Art", "--layout lists", RANKED, ""),
        ("kid,c1,c2|s1,c2,c1|s2,c1,c2", "--layout lists", "s1: c2 > c1 | s2: c1 > c2", ""),
        ("s1,c1,c2|s2,c2,c1|s3,c1,", "--layout lists", "s1: c1 > c2 | s2: c2 > c1 | s3: c1", "no header"),
        (
            "id,Art,Law,Zoo|s1,1E+00,2,3|s2,2E+00,1,|s3,1E+00,2,",
            "--cells ranks",
            "s1: Art > Law > Zoo | s2: Law > Art | s3: Art > Law",
            "",
        ),
        ("id,1st,2nd|s1,Art,Law|Sum,Law,Art", "", "s1: Art > Law | Sum: Law > Art", ""),
        ("id,Preferences,|,1st,2nd|s1,Art,Law|s2,Law,Art", "", RANKED, ""),
        ("id,Option A,Option B|s1,Art,Law|s2,Law,Art", "", RANKED, ""),
        ("id,Top choice,Next choice|s1,Art,Law|s2,Law,Art", "", RANKED, ""),
        ("Group,Members,1st,2nd|s1,Ann; Bo,Art,Law|s2,Cy; Di,Law,Art", "", RANKED, ""),
        ("student,module,priority|s1,Art,1|s1,Law,2|s2,Law,1|s2,Art,2", "", RANKED, ""),
        (GRID.format("1 (most preferred),2", "2,1 (most preferred)"), "", RANKED, ""),
        (GRID.format("5 - Very keen,1 - Not keen", "2,3"), "", "s1: Art 5, Law 1 | s2: Art 2, Law 3", ""),
        (GRID.format("1,2", "2,1").replace("Topics", "Topics (0 = best)"), "", RANKED, ""),
    ],
)
def test_a_plain_table_needs_no_question(command, table, text, options, expected, note):
    done = command("convert", table(text), "--capacity", 1, *options.split())
    assert preferences(done) == expected
    assert note in done.out


@pytest.mark.parametrize(
    ("text", "cells", "doubt"),
    [
        ("id,Art,Law,Maths,Snitt|s1,5,3,1,3.4|s2,2,5,4,3.9|s3,4,4,5,2.8", "ratings", "'Snitt' holds fractions"),
        ("id,Art,Law,Hours kept|s1,5,3,40|s2,2,5,8|s3,4,4,20", "ratings", "'Hours kept' holds far larger"),
        ("id,A,B,C,Room|s1,1,1,2,6|s2,2,3,1,5|s3,3,1,1,2", "ranks", "'Room' holds far larger"),
        ("id,Art,Law,Shoe|s1,70,30,42|s2,50,50,38|s3,10,90,40", "ratings", "'Shoe' is no part of the 100 points"),
        ("Art,Law,Maths|1,2,3|2,1,3|3,1,2", "ranks", "'Art' may hold marks"),
        ("Art,Law,Maths|5,3,1|2,5,4|4,4,5", "ratings", "'Art' may hold marks"),
        ("id,Art,Law|s1,1,2|s2,2,1||Popularity,1,1", "ranks", "'Popularity' stands apart"),
        ("id,Wahl 1,Wahl 2,Wahl 3|s1,12,4,7|s2,4,7,2|s3,7,12,9", None, "may be goods from best to worst"),
    ],
)
def test_cells_that_do_not_fit_are_asked_about(table, text, cells, doubt):
    with pytest.raises(cv.InputError, match=doubt):
        cv.load_economy(table(text), capacity=1, cells=cells)


def test_an_answer_that_is_no_good_can_be_left_out(table):
    path, places = table(CHOICES + "|Cy Ng,Art,any"), {"Art": 1, "Law": 1}
    with pytest.raises(cv.InputError, match=r"'any'.*--unacceptable"):
        cv.load_economy(path, capacities=places)
    assert list(cv.load_economy(path, capacities=places, unacceptable=["any"]).goods) == ["Art", "Law"]


def test_priorities_are_not_checked(tmp_path):
    (tmp_path / "prefs.csv").write_text("student,GPA,choice 1\ns1,3.5,A\ns2,2.9,A\n")
    report = cv.check(tmp_path / "prefs.csv", {"allocation": {"s1": ["A"]}}, "ordinal-envy-freeness", capacity=1)
    assert "not checked: priorities" in report.results[0].label


@pytest.mark.parametrize(
    ("rows", "cells", "is_good"),
    [
        ("s1,2,1,3,4|s2,4,3,1,2", "ranks", True),
        ("s1,1,,2,|s2,,1,,2", "ranks", True),
        ("s1,1,2,2,4|s2,2,1,1,3", "ranks", True),
        ("s1,2,1,3,4|s2,4,3,1,2", "ratings", True),
        ("s1,40,30,20,10|s2,5,50,45,0", "ratings", True),
        ("s1,4,3,2,1|s2,0,5,5,0|s3,1,1,1,7|s4,2,2,3,3", "ratings", True),
        ("s1,7,15,30,50|s2,50,7,30,15", "ratings", True),
        ("s1,2,1,2,3|s2,1,3,1,2", "ranks", False),
        ("s1,4,1,2,3|s2,4,3,1,2", "ranks", False),
        ("s1,1,2,2,3|s2,2,1,1,3|s3,2,1,3,3", "ratings", False),
        ("s1,4,5,2,2|s2,2,3,4,4", "ratings", False),
        ("s1,2,50,30,20|s2,3,10,10,80", "ratings", False),
    ],
)
def test_a_column_before_a_series_is_a_good_if_the_rows_need_it(table, rows, cells, is_good):
    path = table(f"student,Art,P1,P2,P3|{rows}")
    if is_good:
        assert list(cv.load_economy(path, capacity=1, cells=cells).goods) == ["Art", "P1", "P2", "P3"]
    else:
        with pytest.raises(cv.InputError, match="'Art' is not named like the other goods"):
            cv.load_economy(path, capacity=1, cells=cells)


@pytest.mark.parametrize("answer", ["any", "Any other", "Either is fine", "Don’t mind", "TBD", "??"])
@pytest.mark.parametrize(
    "text", ["id,1st,2nd|s1,Art,Law|s2,Law,{}", "id,Ranking|s1,Art > Law|s2,Law > {}"], ids=["apart", "packed"]
)
def test_a_vague_answer_is_asked_about(follow, table, text, answer):
    done = follow("convert", table(text.format(answer)), "--capacity", 1)
    assert f"{answer!r} may be no good" in done.asked
    assert preferences(done) == "s1: Art > Law | s2: Law"


def test_a_vague_answer_in_a_row_of_its_own_is_asked_about(follow, table):
    done = follow("convert", table("student,course|s1,Art|s1,Law|s2,Law|s2,any"), "--capacity=1", "--cells=ranks")
    assert done.asked and preferences(done) == "s1: Art > Law | s2: Law"


def test_a_vague_answer_to_a_single_question_is_asked_about(follow, table):
    done = follow("convert", table("Name,Preferred project|s1,Art|s2,any|s3,Law"), "--capacity=1")
    assert done.asked and preferences(done) == "s1: Art | s2: | s3: Law"


def test_a_good_may_have_a_vague_name(table):
    path = table("id,1st,2nd|s1,Anything Goes,Other|s2,Other,Anything Goes")
    named = cv.load_economy(path, capacity=1, capacities={"Other": 2})
    stated = cv.load_economy(path, capacity=1, layout="lists")
    assert cv.load_economy(path, capacity=1).notes == stated.notes
    assert list(named.goods) == list(stated.goods) == ["Anything Goes", "Other"]
    assert not any("may be none" in note for note in named.notes)
    assert any("may be none" in note and note.endswith(": 'Other'.") for note in stated.notes)


@pytest.mark.parametrize(("agents", "noted"), [(2, False), (6, True)])
def test_a_good_that_one_agent_of_many_names_is_noted(table, agents, noted):
    path = table("id,1st,2nd|x,Art,egal|" + "|".join(f"s{k},Art,Law" for k in range(agents)))
    assert any(note.endswith(": 'egal'.") for note in cv.load_economy(path, capacity=1).notes) == noted
