"""The limits hold for every reader, and whatever `convert` writes can be read back."""

import json
import random
from fractions import Fraction

import openpyxl
import pytest

import ceri_verify as cv
from ceri_verify.model.limits import MAX_BUNDLE_SIZE, MAX_COUNT, MAX_DIGITS, MAX_GOODS

NAMES = ["a", "B 2", "x,y", 'say "hi"', "é", "=1+1", "17", "p#1", "\\n", "{", "日本", "a;b", "tie", "'q", "😀"]
NUMBERS = ["0", "1", "2", "7/3", "0.25", "12%", "1e-700", "3e900", "9" * 5000, f"1e-{MAX_DIGITS}", ""]


def valued(number):
    return {"goods": {"a": 1}, "agents": [{"name": "p", "values": {"a": number}}]}


def save_table(path, rows):
    if path.suffix == ".xlsx":
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        workbook.save(path)
    else:
        lines = (",".join('"' + cell.replace('"', '""') + '"' for cell in row) for row in rows)
        path.write_text("\n".join(lines), "utf-8")
    return path


@pytest.mark.parametrize("number", [f"1e{MAX_DIGITS}", f"1e-{MAX_DIGITS}", f"1.23e-{MAX_DIGITS - 1}", "1e999999999"])
@pytest.mark.parametrize("reader", ["dict", "fairpyx", ".csv", ".xlsx"])
def test_too_many_digits(reader, number, tmp_path):
    source = {"dict": valued(number), "fairpyx": {"valuations": [[number]]}}.get(reader)
    source = source or save_table(tmp_path / f"t{reader}", [["student", "a"], ["p", number]])
    with pytest.raises(cv.InputError, match="at most 200,000 digits"):
        cv.load_economy(source, cells="ratings", capacity=1)


def test_python_numbers_have_the_same_limit_and_the_longest_is_read_back():
    largest = 10**MAX_DIGITS - 1
    for number in (largest + 1, Fraction(1, largest + 1)):
        with pytest.raises(cv.InputError, match="at most 200,000 digits"):
            cv.load_economy(valued(number))
    economy = cv.load_economy(valued(Fraction(largest, largest - 1)))
    assert cv.load_economy(economy.to_dict()) == economy


@pytest.mark.parametrize("number", ["1e100000", "1.23e-99999"])
def test_the_longest_numbers_that_version_0_1_0_read_are_read_and_saved(number):
    economy = cv.load_economy(valued(number))
    assert economy.agents[0].preferences.values == (("a", Fraction(number)),)
    assert cv.load_economy(economy.to_dict()) == economy


@pytest.mark.parametrize("reader", ["dict", "fairpyx", "table", "preflib", "capacities"])
def test_too_many_goods(reader, tmp_path, monkeypatch):
    most = MAX_GOODS if reader == "dict" else 5
    monkeypatch.setattr("ceri_verify.model.economy_document.MAX_GOODS", most)
    goods = [f"g{k}" for k in range(most + 1)]
    source, options = tmp_path / "file", {"capacity": 1}
    if reader == "dict":
        source = {"goods": dict.fromkeys(goods, 1), "agents": []}
    elif reader == "fairpyx":
        source = {"valuations": {}, "items": goods}
    elif reader == "table":
        save_table(source, [["student", "course", "rank"], *(["p", good, "1"] for good in goods)])
    elif reader == "preflib":
        names = "".join(f"# ALTERNATIVE NAME {k}: {good}\n" for k, good in enumerate(goods, 1))
        source.write_text(f"# DATA TYPE: soi\n{names}1: 1\n")
    else:
        source, options = valued(1), {"capacities": dict.fromkeys(["a", *goods], 1)}
    with pytest.raises(cv.InputError, match=f"at most {most:,} goods"):
        cv.load_economy(source, **options)


def test_what_a_reader_works_out_is_limited_too(tmp_path):
    path = tmp_path / "p.soi"
    path.write_text(f"# NUMBER ALTERNATIVES: 1\n{MAX_COUNT}: 1\n1: 1\n")
    with pytest.raises(cv.InputError, match=r"p\.soi: .*voter1.*count"):
        cv.load_economy(path, capacity=1)
    path.write_text(f"# NUMBER ALTERNATIVES: 50001\n1: {','.join(map(str, range(1, 50002)))}\n")
    with pytest.raises(cv.InputError, match="more than 200,000 digits; use --bundles borda"):
        cv.load_economy(path, capacity=1, quota=MAX_BUNDLE_SIZE, bundles="lexicographic")
    with pytest.raises(cv.InputError, match="a name must not be empty"):
        cv.load_economy(valued(1), capacities={"a": 1, " ": 1})


def test_a_bundle_in_a_table_of_results_is_limited(tmp_path):
    economy = {"goods": {"a": 1, "b": 1}, "agents": [{"name": "p", "ranking": ["a"]}]}
    path = save_table(tmp_path / "out.csv", [["agent", "a", "b"], ["p", str(MAX_BUNDLE_SIZE), "1"]])
    with pytest.raises(cv.InputError, match="at most 10,000 units"):
        cv.check(economy, path)


def test_convert_writes_no_file_that_is_too_large_to_read(command, tmp_path, monkeypatch):
    monkeypatch.setattr("ceri_verify.cli.convert.MAX_FILE_BYTES", 1000)
    (source := tmp_path / "in.json").write_text(json.dumps(valued("1e1000")))
    done = command("convert", source, "-o", tmp_path / "out.json")
    assert done.status == 2 and "a file may have at most" in done.err and not (tmp_path / "out.json").exists()


def random_input(kind, stream, folder):
    """A file with awkward names and numbers, and the options to read it with."""
    goods, agents = (stream.sample(NAMES, stream.randint(1, 4)) for _ in range(2))
    marks = NUMBERS if stream.random() < 0.5 else ["1", "2", "3", ""]
    rows = {name: {good: stream.choice(marks) for good in goods} for name in agents}
    capacities = folder / "capacities.json"
    capacities.write_text(json.dumps({stream.choice([*NAMES, "", "\ud800"]): stream.choice([0, 2, MAX_COUNT])}))
    options = ["--capacity", 1, "--quota", stream.choice([1, 2, MAX_BUNDLE_SIZE])]
    options += stream.choice([[], ["--unranked", "last"], ["--bundles", "lexicographic"]])
    options += stream.choice([[], [], [], ["--capacities", capacities]])
    options += ["--cells", "ratings" if marks is NUMBERS else "ranks"]
    path = folder / f"input.{kind}"
    if kind == "json":
        values = {name: {good: mark.rstrip("%") or 0 for good, mark in row.items()} for name, row in rows.items()}
        conflicts = {goods[0]: goods[1:2]}
        path.write_text(json.dumps({"valuations": values, "item_conflicts": conflicts, "agent_target_weights": 2}))
    elif kind == "soi":
        lines = [f"# ALTERNATIVE NAME {k}: {good}" for k, good in enumerate(goods, 1)]
        for _ in agents:
            order = stream.sample(range(1, len(goods) + 1), stream.randint(0, len(goods)))
            lines.append(f"{stream.choice([0, 1, 3, MAX_COUNT])}: {','.join(map(str, order))}")
        path.write_text("\n".join(lines), "utf-8")
    elif stream.random() < 0.5:
        save_table(path, [["student", *goods], *([name, *row.values()] for name, row in rows.items())])
    else:
        choices = ([name, good, mark] for name, row in rows.items() for good, mark in row.items())
        save_table(path, [["student", "course", "rating"], *choices])
    return path, options


@pytest.mark.parametrize("kind", ["csv", "xlsx", "soi", "json"])
def test_whatever_convert_writes_is_read_back_unchanged(kind, command, tmp_path):
    stream, written = random.Random(kind), 0
    for number in range(40):
        source, options = random_input(kind, stream, tmp_path)
        target = tmp_path / f"{number}.json"
        done = command("convert", source, *options, "-o", target)
        assert (done.status, target.exists()) in [(0, True), (2, False)], done.err
        if done.status == 0:
            written += 1
            again = command("convert", target)
            assert (again.status, again.out) == (0, target.read_text("utf-8")), again.err
    assert written >= 10


def test_a_huge_category_is_refused_before_its_pairs_are_listed():
    instance = {"valuations": [[1] * 2001], "item_categories": "p", "category_capacities": {"p": 1}}
    with pytest.raises(cv.InputError, match="at most 2,000,000 pairs"):
        cv.load_economy(instance)
