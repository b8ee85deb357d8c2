"""Every real file is read. All but the largest are audited end to end; benchmarks/ does the rest."""

import pytest

import ceri_verify as cv

FILES = {
    "preflib/00009-00000001.soc": (146, 9, 17),
    "preflib/00032-00000004.toi": (15, 12, 1),
    "preflib/00038-00000004.soi": (34, 63, 1),
    "preflib/00038-00000004.toc": (34, 63, 1),
    "preflib/00039-00000001.cat": (31, 54, 1),
    "preflib/00063-00000001.cat": (82, 23, 4),
    "preflib-old/ED-00009-00000001.soc": (146, 9, 17),
    "preflib-old/MD-00003-00000004.soi": (34, 63, 1),
    "ariel/ariel_5783_input.json": (26, 23, None),
}


@pytest.mark.parametrize("name", FILES)
def test_an_audit_of_real_preferences_is_exact_and_replays(shared, command, tmp_path, name):
    agents, goods, capacity = FILES[name]
    options = ["--capacity", capacity] if capacity else []
    run = command("audit", "ceri-s", shared / "data" / name, *options, "-o", tmp_path / "report.json")
    assert (run.status, run.out.count("HOLDS (exact)")) == (0, 9)
    assert f"{agents} agents, {goods} goods" in run.out
    assert command("replay", tmp_path / "report.json").status == 0


@pytest.mark.parametrize(
    ("today", "old"), [("00009-00000001.soc", "ED-00009-00000001.soc"), ("00038-00000004.soi", "MD-00003-00000004.soi")]
)
def test_the_old_format_holds_the_same_preferences(shared, today, old):
    paths = shared / "data/preflib" / today, shared / "data/preflib-old" / old
    first, second = ({(a.preferences, a.count) for a in cv.load_economy(path, capacity=1).agents} for path in paths)
    assert first == second


def test_the_large_files_are_read_whole(shared):
    wpi = cv.load_economy(
        shared / "data/wpi/student_preference.csv", capacities=shared / "data/wpi/project_capacity.csv"
    )
    assert (wpi.size, len(wpi.goods), sum(wpi.capacities.values()), wpi.agents[0].name) == (928, 46, 928, "1")
    umass = cv.load_economy(shared / "data/umass/economy.json")
    assert (umass.size, len(umass.goods), umass.delta) == (700, 96, 7)
