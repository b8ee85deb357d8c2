import pytest

import ceri_verify as cv

INSTANCE = {
    "valuations": {"x": {"a": 5, "b": 3}, "y": {"a": 1.5, "c": 2}},
    "agent_capacities": {"x": 2, "y": 1},
    "item_capacities": {"a": 1, "b": 2, "c": 3},
    "agent_conflicts": {"y": ["b"]},
    "item_conflicts": {"a": ["b"], "b": ["a"]},
}
ECONOMY = {
    "goods": {"a": 1, "b": 2, "c": 3},
    "agents": [
        {"name": "x", "values": {"a": 5, "b": 3, "c": 0}, "quota": 2},
        {"name": "y", "values": {"a": "3/2", "c": 2}, "quota": 1},
    ],
    "conflicts": [["a", "b"]],
}


def test_the_arguments_of_an_instance():
    assert cv.load_economy(INSTANCE) == cv.load_economy(ECONOMY)


def test_an_instance_object():
    fairpyx = pytest.importorskip("fairpyx")
    complete = {"x": {"a": 5, "b": 3, "c": 0}, "y": {"a": 1.5, "b": 9, "c": 2}}
    assert cv.load_economy(fairpyx.Instance(**{**INSTANCE, "valuations": complete})) == cv.load_economy(ECONOMY)


def test_lists_and_single_numbers():
    economy = cv.load_economy({"valuations": [[1, 2], [3, 4]], "agent_capacities": 2, "item_capacities": [1, 5]})
    assert economy.capacities == {"0": 1, "1": 5}
    assert economy.to_dict()["agents"][1] == {"name": "1", "values": {"0": "3", "1": "4"}, "quota": 2}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"item_capacites": 1}, "did you mean 'item_capacities'"),
        ({"agent_capacities": {"z": 1}}, "agent_capacities: unknown name 'z'"),
        ({"agent_entitlements": {"x": 1, "y": 2}}, "unequal entitlements"),
        ({"item_conflicts": {"a": ["d"]}}, "unknown good 'd'"),
        ({"valuations": 3}, "valuations: expected an object or a list"),
    ],
)
def test_what_cannot_be_carried_over_is_refused(change, message):
    with pytest.raises(cv.InputError, match=message):
        cv.load_economy(INSTANCE | change)
