"""The `rng` that a function may ask for, and what it returns: lists and whole numbers that also serve numpy code.

Where Python and numpy give an operation different meanings, as with `order + [x]` or `order * 2`, Python's holds.
"""

from collections.abc import Callable
from numbers import Integral
from random import Random
from typing import Any


def real_generator(source: Random) -> Any:
    import numpy

    return numpy.random.default_rng(source.getrandbits(128))


class Rng(Random):
    """A `random.Random` that also has the methods of a numpy `Generator`, with numpy's signatures.

    Discrete choices are made through `Random`, so that they can be enumerated. All else goes to a real generator.
    A selection from a list is a list and a whole number is an `int`, and both have numpy's methods too.
    With `gives_arrays`, the same choices are made, but from the array that numpy would make of a list.
    """

    gives_arrays = False

    # A subclass that has its own `random` must name this too, or whole numbers would be drawn from floats.
    getrandbits = Random.getrandbits

    def _numpy(self) -> Any:
        return real_generator(self)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            from numpy.random import Generator, RandomState

            if hasattr(Generator, name):
                return getattr(self._numpy(), name)
            if hasattr(RandomState, name):
                return getattr(RandomState(self._numpy().bit_generator), name)
        raise AttributeError(f"'Rng' object has no attribute {name!r}")

    def random(self, size: Any = None, dtype: Any = None, out: Any = None) -> Any:
        if size is None and dtype is None and out is None:
            return super().random()
        return self._numpy().random(size, dtype or float, out)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None, *, a: Any = None, b: Any = None) -> Any:  # type: ignore[override]
        low, high = low if a is None else a, high if b is None else b
        if size is None and not hasattr(low, "__len__") and not hasattr(high, "__len__"):
            return low + (high - low) * self.random()
        return self._numpy().uniform(low, high, size)

    def integers(self, low: Any, high: Any = None, size: Any = None, dtype: Any = None, endpoint: Any = False) -> Any:
        if isinstance(dtype, bool):
            # The fourth argument may also be `endpoint`.
            dtype, endpoint = None, dtype
        start, stop = (0, low) if high is None else (low, high)
        if not isinstance(start, Integral) or not isinstance(stop, Integral):
            return self._numpy().integers(low, high, size, dtype or "int64", endpoint)

        def draw() -> int:
            return self.randrange(int(start), int(stop) + bool(endpoint))

        if size is None:
            return Integer(draw()) if dtype is None else _array((), draw, dtype)[()]
        return _array(size, draw, dtype or "int64")

    def permutation(self, x: Any, axis: int = 0) -> Any:
        items, size = _population(x, axis, self.gives_arrays)
        order = list(range(size))
        super().shuffle(order)
        return items.take(order, axis)

    def shuffle(self, x: Any, axis: int = 0) -> None:
        if axis or (_is_array(x) and x.ndim > 1):
            x[:] = self.permutation(x, axis)
        else:
            super().shuffle(x)

    def choice(
        self,
        seq: Any = None,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
        *,
        a: Any = None,
    ) -> Any:
        """The population is `seq` to `random` and `a` to numpy. One choice from a list is the item itself."""
        if a is None and size is None and p is None and not (axis or self.gives_arrays) and hasattr(seq, "__len__"):
            return super().choice(seq)
        import numpy

        source = seq if a is None else a
        items, count = _population(source, axis, self.gives_arrays)
        left = list(range(count))
        if p is not None and len(p) != len(left):
            raise ValueError("a and p must have the same size")
        if not replace and size is not None and numpy.prod(size) > len(left):
            raise ValueError("cannot take a larger sample than the population when replace is False")

        def draw() -> int:
            place: int = Random.choice(self, left) if p is None else self.choices(left, [p[k] for k in left])[0]
            if not replace:
                left.remove(place)
            return place

        if size is not None:
            return items.take(_array(size, draw, int), axis)
        item = items.take(draw(), axis)
        return Integer(item) if isinstance(source, Integral | range) else item


def _is_array(value: Any) -> bool:
    return hasattr(type(value), "ndim")


def _population(source: Any, axis: int, as_numpy: bool) -> tuple[Any, int]:
    """The items to choose among, and their number. A number, a range or an array gives an array, as in numpy."""
    if isinstance(source, Integral):
        source = range(int(source))
    if as_numpy or axis or isinstance(source, range) or _is_array(source):
        items = as_array(source)
        return items, items.shape[axis]
    items = ArrayList(source)
    return items, len(items)


def _array(size: Any, draw: Callable[[], int], dtype: Any) -> Any:
    import numpy

    return numpy.array([draw() for _ in range(int(numpy.prod(size)))], dtype).reshape(size)


def as_array(items: Any) -> Any:
    """The items as numpy reads them, except that they may be lists of different lengths."""
    import numpy

    try:
        return numpy.asarray(items, int if isinstance(items, range) else None)
    except ValueError:
        return numpy.fromiter(items, dtype=object)


def _numpy_attribute(value: Any, name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    array = as_array(value)
    return getattr(array if array.ndim else array[()], name)


class Integer(int):
    """An `int` with the methods of a numpy scalar, such as `item`."""

    __getattr__ = _numpy_attribute


class ArrayList(list[Any]):
    """A list with the methods, the indexing and the arithmetic of an array. It keeps its items as they are.

    >>> order = ArrayList([2, 0, 1])
    >>> order + [3], (order + 1).tolist(), order[order.argsort()], order.pop()
    ([2, 0, 1, 3], [3, 1, 2], [0, 1, 2], 1)
    """

    __getattr__ = _numpy_attribute

    def tolist(self) -> list[Any]:
        return list(self)

    def copy(self) -> "ArrayList":
        return ArrayList(self)

    def take(self, indices: Any, axis: int | None = None) -> Any:
        return self[indices] if axis == 0 else as_array(self).take(indices, axis)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int | Integral):
            return super().__getitem__(int(index))
        if isinstance(index, slice):
            return ArrayList(super().__getitem__(index))
        if isinstance(index, tuple) or as_array(index).ndim != 1:
            return as_array(self)[index]
        return ArrayList(self[place] for place in as_array(range(len(self)))[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, Integral) or (isinstance(index, slice) and hasattr(value, "__iter__")):
            super().__setitem__(index, value)
        else:
            array = as_array(self).astype(object)
            array[index] = value
            self[:] = array.tolist()


def _operator(name: str) -> Callable[..., Any]:
    """The list's operator where a list has one for these operands, and otherwise the array's."""

    def operate(self: ArrayList, *others: Any) -> Any:
        if hasattr(list, name) and isinstance(others[0], int if "mul" in name else list | None):
            return getattr(list, name)(self, *others)
        # A list on the left joins this one by its own operator.
        if name == "__radd__" and isinstance(others[0], list):
            return NotImplemented
        return getattr(as_array(self), name)(*others)

    return operate


_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
_ARITHMETIC = ("neg", "add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv", "floordiv", "mod", "pow")
for _name in _COMPARISONS + _ARITHMETIC:
    setattr(ArrayList, f"__{_name}__", _operator(f"__{_name}__"))
