"""Capacities in the shapes that organisers publish."""

import json

import openpyxl
import pytest

import ceri_verify as cv

PREFS = "student,choice 1,choice 2,choice 3\ns1,A,B,C\ns2,A,C,B\ns3,B,A,C\ns4,C,B,A\n"
CHOICES = "student,choice 1,choice 2|Ann Lee,Art,Law|Bo Wu,Law,Art"


@pytest.mark.parametrize(
    ("text", "unchecked", "asked"),
    [
        ("No,Title,Supervisor,Max students\n1,A,t1,2\n2,B,t1,1\n3,C,t2,3\n", [], False),
        ("Project,Minimum capacity,Maximum capacity\nA,0,2\nB,0,1\nC,0,3\n", [], False),
        (
            "Project,Lower quota,Upper quota,Lecturer capacity\nA,1,2,4\nB,1,1,4\nC,0,3,1\n",
            ["minimum sizes", "supervisors' limits"],
            False,
        ),
        ("A,B,C\n2,1,3\n", [], False),
        ("Kurs,Raum,Plätze\nA,101,2\nB,102,1\nC,103,3\n", [], True),
    ],
    ids=range(5),
)
def test_a_table_of_capacities(follow, tmp_path, text, unchecked, asked):
    (tmp_path / "prefs.csv").write_text(PREFS)
    (tmp_path / "seats.csv").write_text(text, encoding="utf-8")
    done = follow("convert", tmp_path / "prefs.csv", "--capacities", tmp_path / "seats.csv")
    economy = json.loads(done.out)
    assert (economy["goods"], economy.get("unchecked", []), bool(done.asked)) == (
        {"A": 2, "B": 1, "C": 3},
        unchecked,
        asked,
    )


@pytest.mark.parametrize(
    ("text", "unchecked"),
    [
        ("Seminar,Group size,|,Min,Max|Art,1,2|Law,1,3", ("minimum sizes",)),
        ("Course,Places|(name),(number)|Art,2|Law,3", ()),
        ("Project,Room,No. of students|Art,East,2|Law,West,3", ()),
        ("Project,Students|Art,1-2|Law,3", ("minimum sizes",)),
    ],
)
def test_capacities_with_two_headers_or_ranges(table, text, unchecked):
    economy = cv.load_economy(table(CHOICES), capacities=table(text, "places.csv"))
    assert (dict(economy.capacities), economy.unchecked) == ({"Art": 2, "Law": 3}, unchecked)


def test_a_good_with_words_for_its_capacity_is_no_header(table):
    with pytest.raises(cv.InputError, match="'no limit'"):
        cv.load_economy(table(CHOICES), capacity=1, capacities=table("course,seats|Art,no limit|Law,3", "places.csv"))


def test_a_sheet_of_capacities_is_found_by_its_header(tmp_path):
    workbook = openpyxl.Workbook()
    for title, text in (("Projects", "project,places|Art,2|Law,3"), ("Answers", CHOICES)):
        sheet = workbook.create_sheet(title)
        for row in text.split("|"):
            sheet.append(row.split(","))
    workbook.save(tmp_path / "all.xlsx")
    assert dict(cv.load_economy(tmp_path / "all.xlsx").capacities) == {"Art": 2, "Law": 3}


def test_one_column_cannot_give_the_goods_and_their_units(table):
    places = table("seats,course|2,Art|3,Law", "places.csv")
    with pytest.raises(cv.InputError, match=r"places.csv: --capacities-good: the column 'seats' .* --capacities-units"):
        cv.load_economy(table(CHOICES), capacities=places, capacities_good=1)
