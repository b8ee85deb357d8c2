import json
import random

import numpy as np
import pytest

from ceri_verify.auditing.external.worker.rng import Rng

SELECTIONS = [lambda items: Rng(1).permutation(items), lambda items: Rng(1).choice(items, len(items), replace=False)]
AS_A_LIST = [
    "x.pop(), list(x)",
    "x.index(5), x.count(5), x.remove(5), list(x)",
    "x + [9], [9] + x, x * 2, 2 * x, x[1:] + x[:1], x[-1]",
    "bool(x), bool(x[:0]), x == list(x), x != [], x < [9], x == None, isinstance(x, list)",
    "json.dumps(x), repr(x), x.sort(reverse=True), list(x)",
    "x.__setitem__(slice(0, 2), [1]), list(x)",
]
AS_AN_ARRAY = [
    "x.tolist(), x.argsort().tolist(), x.shape, x.size, x.sum(), x.argmax(), x.copy().ndim",
    "x[[2, 0]].tolist(), x[x.argsort()].tolist(), x[x > 3].tolist(), x[:2].tolist(), x[:, None].shape",
    "(x + 1).tolist(), (1 - x).tolist(), (-x).tolist(), (x == 5).tolist(), (x / 2).tolist(), (x * 0.5).tolist()",
    "np.arange(9)[x].tolist(), (x + np.ones(3)).tolist(), x[np.int64(1)], x[[]].tolist()",
    "x.__setitem__([0, 1], [7, 8]), x.tolist()",
]


@pytest.mark.parametrize("select", SELECTIONS)
@pytest.mark.parametrize(
    ("code", "model"), [*((each, list) for each in AS_A_LIST), *((each, np.array) for each in AS_AN_ARRAY)]
)
def test_a_selection_from_a_list_serves_as_a_list_and_as_an_array(select, code, model):
    ours = select([3, 5, 8])
    expected = eval(code, {"x": model(list(ours)), "np": np, "json": json})
    assert eval(code, {"x": ours, "np": np, "json": json}) == expected


@pytest.mark.parametrize("select", SELECTIONS)
@pytest.mark.parametrize("items", [[{"a": 1}, {}], [("a", 1), ("b", 2)], [["a"], []], ["a", 1], ("x", "y")])
def test_a_selection_keeps_its_items(select, items):
    order = same = select(items)
    Rng(0).shuffle(order)
    order += [items[0]]
    assert order is same and {*map(id, order)} == {*map(id, order[[0, 1]].tolist())} == {*map(id, items)}
    assert Rng(0).choice(items, p=[0, 1]) is items[1]


@pytest.mark.parametrize("call", ["integers(4, 5)", "integers(4, 4, None, True)", "choice(5, p=[0, 0, 0, 0, 1])"])
def test_a_whole_number_serves_as_an_int_and_as_a_numpy_scalar(call):
    number = eval(f"Rng(0).{call}")
    assert isinstance(number, int) and json.dumps(number) == "4" and number**40 == 2**80
    assert random.Random(number).random() == random.Random(4).random()
    assert number.item() == number.astype(float) == 4


def test_numbers_ranges_and_arrays_give_arrays():
    for source in (3, range(3), np.arange(3)):
        assert all(type(select) is np.ndarray for select in (Rng(0).permutation(source), Rng(0).choice(source, 2)))
