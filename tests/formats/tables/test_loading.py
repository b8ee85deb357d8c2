import io
import zipfile
from fractions import Fraction

import openpyxl
import pytest

import ceri_verify as cv

RATINGS = "student,Algebra,Café,101\n1,4.5,3,\n2,0.5,,2\n"
SEATS = "course,capacity\nAlgebra,2\nCafé,1\n101,1500\n"
EXPECTED = cv.load_economy(
    {
        "goods": {"Algebra": 2, "Café": 1, "101": 1500},
        "agents": [
            {"name": "1", "values": {"Algebra": "9/2", "Café": 3}},
            {"name": "2", "values": {"Algebra": "1/2", "101": 2}},
        ],
    }
)


@pytest.fixture
def load(tmp_path):
    def call(content, seats=SEATS, name="table.csv", **options):
        for file, data in ((name, content), ("seats.csv", seats or "")):
            (tmp_path / file).write_bytes(data if isinstance(data, bytes) else data.encode())
        return cv.load_economy(tmp_path / name, capacities=seats and tmp_path / "seats.csv", **options)

    return call


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


SHEET = [["student", "Algebra", "Café", 101], [1.0, 4.5, 3, None], [2, 0.5, None, 2]]
SAVED = {
    "plain": RATINGS,
    "bom": RATINGS.encode("utf-8-sig"),
    "utf-16": RATINGS.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": RATINGS.encode("utf-16-le"),
    "windows lines": RATINGS.replace("\n", "\r\n"),
    "old mac lines": RATINGS.replace("\n", "\r"),
    "decimal commas": RATINGS.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'student,Algebra,Café,101\n1,"4,5",3,\n2,"0,5",,2\n',
    "declared separator": "sep=|\n" + RATINGS.replace(",", "|"),
    "title": "Ratings of the autumn term,,,\n" + RATINGS,
    "title with a comma": "Ratings, autumn term\nExported today\n\n" + RATINGS,
    "empty rows and columns": "\n" + "".join(f",{line},,\n,,,\n" for line in RATINGS.splitlines()),
    "stray spaces": RATINGS.replace(",", " ,\u00a0"),
    "ids as floats": RATINGS.replace("\n1,", "\n1.0,").replace("101", "101.0"),
    "decomposed accents": RATINGS.replace("é", "e\u0301"),
    "short rows": RATINGS.replace(",\n", "\n"),
    "missing values": RATINGS.replace(",\n", ",NA\n"),
    "empty corner": RATINGS.replace("student", ""),
    "agent last": "Algebra,Café,101,Student ID\n4.5,3,,1\n0.5,,2,2\n",
    "a column of remarks": "student,Algebra,Café,101,Remarks\n1,4.5,3,,late\n2,0.5,,2,fine\n",
    "ids and totals": "Name,Student ID,Algebra,Café,101,Total\n1,907,4.5,3,,7.5\n2,908,0.5,,2,2.5\n",
    "a row of totals": RATINGS + "Total,5,3,2\n",
    "fenced": f"```csv\n{RATINGS}```\n",
    "choices": "student,course,rating\n1,Algebra,4.5\n1,Café,3\n2,Algebra,0.5\n2,101,2\n",
    "choices, reordered": "Score,Course,Student\n4.5,Algebra,1\n3,Café,1.0\n0.5,ALGEBRA,2\n2,101,2\n",
    "workbook": workbook(Ratings=SHEET),
    "workbook with a cover": workbook(Cover=[["Read me first"]], Ratings=[["Autumn"], [], *SHEET]),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_as_people_save_it_gives_the_same_economy(load, content):
    assert load(content) == EXPECTED


@pytest.mark.parametrize(
    "seats",
    [
        "Algebra,2\nCafé,1\n101,1500\n",
        'course,capacity\n ALGEBRA ,2.0\ncafé,1\n101.0,"1,500"\n',
        "Seats;Course;Room\n2;Algebra;A\n1;Café;B\n1.500;101;C\n",
        '{"Algebra": 2, "Café": 1, "101": 1500}',
    ],
)
def test_capacities_as_people_save_them(load, seats):
    assert load(RATINGS, seats) == EXPECTED


def test_a_code_page_is_asked_for_and_then_used_only_where_needed(load):
    with pytest.raises(cv.InputError, match=r"table.csv: line 1: .*--encoding cp1252 \(reads .*Café"):
        load(RATINGS.encode("cp1252"))
    assert load(RATINGS.encode("cp1252"), encoding="cp1252") == EXPECTED


def test_a_workbook_may_hold_its_capacities(load):
    seats = [["course", "seats"], ["Algebra", 2], ["Café", 1], [101, 1500]]
    assert load(workbook(Capacities=seats, Ratings=SHEET), None, "book.xlsx") == EXPECTED


RANKS = "student,a,b,c\nx,1,2,2\ny,2,,1\n"


def rankings(economy):
    return [entry.get("ranking", entry.get("values")) for entry in economy.to_dict()["agents"]]


def test_ranks_or_ratings_are_never_guessed(load):
    with pytest.raises(cv.InputError, match="--cells ranks or --cells ratings"):
        load(RANKS, None, capacity=1)
    assert rankings(load(RANKS, None, capacity=1, cells="ranks")) == [[["a"], {"tie": [["b"], ["c"]]}], [["c"], ["a"]]]
    assert rankings(load(RANKS, None, capacity=1, cells="ratings"))[1] == {"a": "2", "c": "1"}


def test_the_conventions_are_options_and_are_stated(load):
    last = load(RANKS, None, capacity=1, cells="ranks", unranked="last")
    assert rankings(last)[1] == [["c"], ["a"], ["b"]]
    assert any("--unranked last" in note for note in last.notes)
    for rule, values in {
        "borda": {"a": "2", "b": "1", "c": "3"},
        "lexicographic": {"a": "3", "b": "1", "c": "9"},
    }.items():
        economy = load(RANKS, None, capacity=1, cells="ranks", unranked="last", quota=2, bundles=rule)
        assert rankings(economy)[1] == values
        assert any(f"--bundles {rule}" in note for note in economy.notes)


def test_lists_of_choices_and_goods_that_nobody_chose(load):
    economy = load("name,2nd choice,1st choice\nx,101,algebra\ny,,101\n")
    assert rankings(economy) == [[["algebra"], ["101"]], [["101"]]]
    assert economy.capacities == {"algebra": 2, "101": 1500, "Café": 1}


@pytest.mark.parametrize(
    "goods",
    [
        ["Your preference [Art]", "Your preference [Law]"],
        ["St Mary", "St John"],
        ["May 1st", "May 2nd"],
        ["Market Value", "Class Politics"],
    ],
)
def test_goods_whose_names_resemble_headers_stay_goods(load, goods):
    economy = load(f"student,{','.join(goods)}\nx,2,1\n", None, capacity=1, cells="ranks")
    assert rankings(economy) == [[[goods[1]], [goods[0]]]]


@pytest.mark.parametrize(
    "table",
    [
        "Student,Second choice,First choice\nx,law,art\n",
        "First name,Student,1st choice,2nd choice\nXenia,x,art,law\n",
        "Student,Course Choice,Choice Rank\nx,law,2\nx,art,1\n",
    ],
)
def test_choices_are_put_in_the_order_that_their_headers_give(load, table):
    assert load(table, None, capacity=1).to_dict()["agents"] == [{"name": "x", "ranking": [["art"], ["law"]]}]


def test_a_quota_column(load):
    economy = load("student,a,b,Quota\nx,0.5,1,2\ny,1,0.5,\n", None, capacity=1)
    assert [agent.preferences.quota for agent in economy.agents] == [2, 1]


def test_a_number_that_both_decimal_marks_fit_is_asked_about(load):
    table = "student;a;b\nx;1,500;2\n"
    with pytest.raises(cv.InputError, match=r"line 2, column 2: '1,500' .*--decimal"):
        load(table, None, capacity=1, cells="ratings")
    for mark, value in (("point", 1500), ("comma", Fraction(3, 2))):
        assert load(table, None, capacity=1, cells="ratings", decimal=mark).agents[0].preferences.values[0][1] == value


@pytest.mark.parametrize(
    ("content", "seats", "message"),
    [
        (RATINGS + "1.0,1,1,1\n", SEATS, r"table.csv: more than one answer from '1' \(line 2, line 4\)"),
        (RATINGS.replace("101", "algebra"), SEATS, "line 1, column 4: duplicate header 'algebra'"),
        ("student,course,rank\nx,101,1\nx,101,2\n", SEATS, "line 3: duplicate choice of '101' by 'x'"),
        (RATINGS, SEATS + "Café,4\n", "seats.csv: line 5: duplicate good 'Café'"),
        (
            RATINGS,
            SEATS.replace("Algebra", "Algbra"),
            "seats.csv: line 2: unknown good 'Algbra'; did you mean 'Algebra'",
        ),
        (RATINGS, SEATS.replace("Algebra,2\n", ""), "seats.csv: no capacity is given for 'Algebra'"),
        (RATINGS, SEATS.replace(",2", ",2.5"), "seats.csv: line 2, column 2: expected a whole number"),
        (RATINGS, None, "table.csv: the file gives no capacities"),
        (RATINGS.replace("4.5", "high"), SEATS, "line 2, column 2: expected a number, got 'high'"),
        (RATINGS.replace("4.5", "-1"), SEATS, "line 2, column 2: '-1' is negative"),
        (RATINGS.replace("0.5", '"0,5"'), SEATS, "line 3, column 2: expected a number with a decimal point"),
        (RATINGS + "3,1,1,1,1\n", SEATS, "line 4, column 5: '1' lies beyond the 4 columns"),
        (RATINGS + "\nExported by the registrar\n", SEATS, "line 5: .* looks like a note"),
        (RATINGS + '3,"1,1\n', SEATS, "line 4: cannot split it into cells"),
        ("student,course,rank\nx,101,0\n", SEATS, "ranks start at 1"),
        ("", SEATS, "the file is empty"),
        ("name,1st choice\nx,101\nname,1st choice\n", SEATS, "line 3: the header is repeated"),
        (b"\xd0\xcf\x11\xe0 old", SEATS, "save it as .xlsx"),
        (workbook(Ratings=SHEET)[:300], SEATS, "cannot read it as an xlsx workbook"),
        (workbook(Spring=SHEET, Autumn=SHEET), SEATS, "choose one with --sheet"),
        (
            workbook(Ratings=[SHEET[0], [1, "=1+1", 3]]),
            SEATS,
            "cell B2: the formula '=1\\+1' has no saved value",
        ),
    ],
    ids=range(21),
)
def test_a_fault_is_named_with_its_file_and_place(load, content, seats, message):
    with pytest.raises(cv.InputError, match=message):
        load(content, seats)


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(load, monkeypatch):
    monkeypatch.setattr("ceri_verify.formats.tables.workbooks.MAX_WORKBOOK_BYTES", 1 << 20)
    with zipfile.ZipFile(data := io.BytesIO(workbook(Ratings=SHEET)), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("filler", bytes(2 << 20))
    with pytest.raises(cv.InputError, match="may unpack to at most 1 MiB"):
        load(data.getvalue())
