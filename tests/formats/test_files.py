import json
from pathlib import Path

import pytest

import ceri_verify as cv
from ceri_verify.formats.files import json_text, write_text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"goods": {"a": 1, "a": 2}, "agents": []}', "duplicate key 'a'"),
        ('{"goods": {},\n "agents": [}', "line 2, column 13: not valid JSON"),
        ("[" * 100_000, "at most 64 levels"),
        ('{"goods": {"a": 1e999999999}, "agents": []}', "at most 200,000 digits"),
        ('{"goods": {"a": 1e99999999999999999999999}, "agents": []}', "at most 200,000 digits"),
        ('{"goods": {"a": ' + "9" * 200_001 + '}, "agents": []}', "at most 200,000 digits"),
        ('{"goods": {"a": NaN}, "agents": []}', "expected a finite number"),
        ("[1]", "expected an object"),
    ],
    ids=range(8),
)
def test_bad_json_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(cv.InputError, match=f"bad.json: .*{message}"):
        cv.load_economy(tmp_path / "bad.json")


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.json", "wb") as file:
        file.truncate((1 << 30) + 1)
    with pytest.raises(cv.InputError, match="at most 1,024 MiB"):
        cv.load_economy(tmp_path / "huge.json")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fill_disk(path, data):
        with open(path, "wb") as file:
            file.write(data[:2])
        raise OSError(28, "No space left on device")

    write_text(tmp_path / "report.json", "old")
    monkeypatch.setattr(Path, "write_bytes", fill_disk)
    with pytest.raises(cv.InputError, match=r"report\.json: cannot write it: No space"):
        write_text(tmp_path / "report.json", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_layout_changes_no_content():
    document = {"é\n": [{"k": list(range(n)), "t": {"x": [[], {}, None, "\u2028"]}} for n in range(40)], "e": {}}
    assert json.loads(json_text(document)) == document
