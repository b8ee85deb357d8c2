"""A number that stands for a linear form in unknown values.

A comparison is answered by the values of the current run, and recorded. Any other way to learn something about the
number is an escape: it is answered too, so that the run can go on to show a violation, but there can be no proof.
"""

import math
import operator
import sys
from abc import ABCMeta
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import dropwhile
from types import FrameType, UnionType
from typing import Any, ClassVar, Union

from ceri_verify.auditing.external.unknowns.places import audited_line, callers, only_logs, passes_text_on

# A coefficient for each unknown, and then the constant.
Form = tuple[Fraction | int, ...]
# The types that a number may have in an ordinary run.
Kinds = frozenset[type]

NEW_FRACTION: Any = Fraction.__new__

_MOST_CONDITIONS = 300
_PLAIN = (int, bool, Fraction, float)
_FRACTION_OPERATORS = ("forward", "reverse", "_richcmp", "__eq__")
# `copy` and `pickle` look these up on the object, where other special methods are looked up on its type.
_LOOKED_UP = ("__copy__", "__deepcopy__", "__reduce_ex__")


class Recording:
    """What one run has learnt about the unknowns.

    Attributes:
        conditions: In the order of their first use, each as a relation to 0 and then a form in whole numbers.
        escape: The first thing that rules out a proof, as a clause, and the line that did it.
    """

    current: ClassVar["Recording"]

    def __init__(self, values: Sequence[Fraction]) -> None:
        self.scale = math.lcm(*(each.denominator for each in values))
        self.point = [*(int(each * self.scale) for each in values), self.scale]
        self.conditions: dict[tuple[Any, ...], None] = {}
        self.escape: tuple[str, str | None] | None = None
        self.is_busy = False

    def unknown(self, place: int) -> "SymbolicValue":
        form = tuple(int(each == place) for each in range(len(self.point)))
        return SymbolicValue(form, frozenset({int, Fraction}), self)

    def lose(self, what: str, frame: FrameType | None = None, line: str | None = None) -> None:
        if self.escape is None:
            # Finding the line reads a file, which is no doing of the function's.
            self.escape = what, None
            self.escape = what, line or audited_line(frame or sys._getframe())

    def decide(self, form: Form, relation: str) -> bool:
        """Whether the form is above 0 (">") or equal to it ("=")."""
        if not any(form[:-1]):
            return form[-1] > 0 if relation == ">" else form[-1] == 0
        if Fraction in map(type, form):
            scale = math.lcm(*(each.denominator for each in form))
            form = tuple(int(each * scale) for each in form)
        value = sum(map(operator.mul, form, self.point))
        answer: bool = value > 0 if relation == ">" else value == 0
        if not answer:
            relation, form = (">=", tuple([-each for each in form])) if relation == ">" else ("!=", form)
        if len(self.conditions) < _MOST_CONDITIONS:
            self.conditions[relation, *form] = None
        elif (relation, *form) not in self.conditions:
            self.lose(f"it makes more than {_MOST_CONDITIONS} different comparisons of values in one run")
        return answer


def _term(number: "SymbolicValue") -> tuple[Form, Kinds, Recording]:
    term: tuple[Form, Kinds, Recording] = object.__getattribute__(number, "_term")
    return term


def _kinds(number: "SymbolicValue") -> Kinds:
    return _term(number)[1]


def _is_float(number: object) -> bool:
    """The floats of numpy are floats, but its integers would overflow. Another subclass may have its own operators."""
    return type(number) is float or (issubclass(type(number), float) and type(number).__module__ == "numpy")


@cache
def _kinds_after(operation: Callable[[Any, Any], Any], first: Kinds, second: Kinds) -> Kinds:
    return frozenset(type(operation(one(1), other(1))) for one in first for other in second)


def _concrete(number: Any) -> Any:
    if type(number) is not SymbolicValue:
        return number
    form, kinds, recording = _term(number)
    value = Fraction(sum(map(operator.mul, form, recording.point)), recording.scale)
    return int(value) if value.denominator == 1 else value if Fraction in kinds else float(value)


def _operand(other: Any) -> tuple[Form, Kinds] | None:
    """A finite real number as a form."""
    if type(other) is SymbolicValue:
        form, kinds, recording = _term(other)
        if recording is Recording.current:
            return form, kinds
        Recording.current.lose("it uses a value that it kept from an earlier call")
        other = _concrete(other)
    kind = float if _is_float(other) else type(other)
    if kind not in _PLAIN or (kind is float and not math.isfinite(other)):
        return None
    constant = int(other) if other == int(other) else Fraction(other)
    return (*[0] * (len(Recording.current.point) - 1), constant), frozenset({kind})


def _escaping(what: str, operation: Callable[..., Any], *, formats: bool = False) -> Any:
    def method(self: "SymbolicValue", *others: Any) -> Any:
        recording = Recording.current
        if not (formats and recording.escape is None and _is_logged(self, operation, others)):
            recording.lose(what)
        return operation(_concrete(self), *map(_concrete, others))

    return method


def _is_logged(number: "SymbolicValue", operation: Callable[..., Any], others: Sequence[Any]) -> bool:
    """A format that fails on one type of number, as "d" does on a fraction, makes the run depend on the type."""
    recording, frame = Recording.current, next(dropwhile(passes_text_on, callers(sys._getframe())), None)
    recording.is_busy = True
    try:
        for kind in _kinds(number):
            operation(kind(1), *others)
        return frame is not None and only_logs(frame)
    except (TypeError, ValueError):
        return False
    finally:
        recording.is_busy = False


def _comparison(operation: Callable[[Any, Any], bool], relation: str, swapped: bool, negated: bool) -> Any:
    def method(self: "SymbolicValue", other: Any) -> Any:
        if (own := _operand(self)) and (operand := _operand(other)):
            forms = (operand[0], own[0]) if swapped else (own[0], operand[0])
            return Recording.current.decide(tuple(map(operator.sub, *forms)), relation) != negated
        if _is_float(other):
            return operation(0, other)
        if other is None or type(other) is str:
            return NotImplemented
        return _escaping(f"it compares a value with a {type(other).__name__}", operation)(self, other)

    return method


def _arithmetic(operation: Callable[[Any, Any], Any], combine: Callable[[Form, Form], Form | None], what: str) -> Any:
    """The method and its reflection. `combine` gives None where the result is not linear."""

    def apply(first: Any, second: Any) -> Any:
        one, other = _operand(first), _operand(second)
        if one and other and (form := combine(one[0], other[0])):
            return SymbolicValue(form, _kinds_after(operation, one[1], other[1]), Recording.current)
        strange = second if one else first
        if one and other:
            Recording.current.lose(what)
        elif not (_is_float(strange) and operation in (operator.add, operator.sub)):
            Recording.current.lose(f"it does arithmetic with a value and a {type(strange).__name__}")
        return operation(_concrete(first), _concrete(second))

    return apply, lambda self, other: apply(other, self)


def _product(first: Form, second: Form) -> Form | None:
    form, factor = (second, first) if any(second[:-1]) else (first, second)
    return None if any(factor[:-1]) else tuple(each and each * factor[-1] for each in form)


def _quotient(first: Form, second: Form) -> Form | None:
    if any(second[:-1]):
        return None
    factor = 1 / Fraction(second[-1])
    return tuple(each and each * factor for each in first)


def _not_linear(operation: Callable[[Any, Any], Any], symbol: str) -> Any:
    return _arithmetic(operation, lambda *_: None, f"it applies {symbol} to a value")


class SymbolicValue:
    """It is no subclass of a number, since compiled code would then read it without asking."""

    __slots__ = ("_term",)

    def __init__(self, form: Form, kinds: Kinds, recording: Recording) -> None:
        self._term = form, kinds, recording

    __gt__, __le__ = _comparison(operator.gt, ">", False, False), _comparison(operator.le, ">", False, True)
    __lt__, __ge__ = _comparison(operator.lt, ">", True, False), _comparison(operator.ge, ">", True, True)
    __eq__, __ne__ = _comparison(operator.eq, "=", False, False), _comparison(operator.ne, "=", False, True)
    __add__, __radd__ = _arithmetic(operator.add, lambda *forms: tuple(map(operator.add, *forms)), "")
    __sub__, __rsub__ = _arithmetic(operator.sub, lambda *forms: tuple(map(operator.sub, *forms)), "")
    __mul__, __rmul__ = _arithmetic(operator.mul, _product, "it multiplies two values")
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv, _quotient, "it divides by a value")
    __floordiv__, __rfloordiv__ = _not_linear(operator.floordiv, "//")
    __mod__, __rmod__ = _not_linear(operator.mod, "%")
    __divmod__, __rdivmod__ = _not_linear(divmod, "divmod")
    __pow__, __rpow__ = _not_linear(operator.pow, "**")
    __float__ = _escaping("it turns a value into a float", float, formats=True)
    __int__ = _escaping("it turns a value into an int", int, formats=True)
    __index__ = _escaping("it uses a value as an int", operator.index)
    __round__ = _escaping("it rounds a value", round, formats=True)
    __floor__, __ceil__ = _escaping("it rounds a value", math.floor), _escaping("it rounds a value", math.ceil)
    __trunc__ = _escaping("it rounds a value", math.trunc)
    __hash__ = _escaping("it hashes a value, as a set, a dict or a cache does", hash)
    __str__ = _escaping("it turns a value into text", str, formats=True)
    __repr__ = _escaping("it turns a value into text", repr, formats=True)
    __format__ = _escaping("it turns a value into text", format, formats=True)
    __reduce_ex__ = _escaping("it pickles a value", lambda number, _: (type(number), (str(number),)))

    def __bool__(self) -> bool:
        return not self == 0  # noqa: SIM201

    def __neg__(self) -> Any:
        return 0 - self

    def __abs__(self) -> Any:
        return -self if self < 0 else self

    def __pos__(self, memo: object = None) -> "SymbolicValue":
        return self

    __copy__ = __deepcopy__ = __pos__

    def __getattribute__(self, name: str) -> Any:
        """Every attribute is that of the ordinary number, so nothing of this class shows. `isinstance` ends here."""
        if name in _LOOKED_UP:
            return object.__getattribute__(self, name)
        if name == "__class__":
            return SymbolicValue if _treats_all_numbers_alike(next(callers(sys._getframe()), None)) else type_of(self)
        if name.startswith("__array"):
            Recording.current.lose("it gives a value to numpy")
        elif any(hasattr(kind, name) for kind in _kinds(self)):
            Recording.current.lose(f"it reads .{name} of a value")
        return getattr(_concrete(self), name)


def _treats_all_numbers_alike(frame: FrameType | None) -> bool:
    """A logger does, and so does an operator of a fraction, which leaves the work to the other operand."""
    module = frame and frame.f_globals.get("__name__")
    return module == "logging" or bool(frame and module == "fractions" and frame.f_code.co_name in _FRACTION_OPERATORS)


def type_of(number: SymbolicValue) -> type:
    Recording.current.lose("it depends on the type of a value, which may be an int or not")
    return type(_concrete(number))


def _asked_of_each_kind(question: Callable[[Any, Any], bool], number: SymbolicValue, argument: Any) -> bool:
    """There is no escape where every type that the value could have gives the same answer."""
    answers = {question(kind(1), argument) for kind in _kinds(number)}
    return answers.pop() if len(answers) == 1 else question(type_of(number)(1), argument)


def has_attribute(value: object, name: str) -> bool:
    return _asked_of_each_kind(hasattr, value, name) if type(value) is SymbolicValue else hasattr(value, name)


def is_instance(value: object, classes: Any) -> bool:
    if type(value) is SymbolicValue and _go_by_type(classes):
        return _asked_of_each_kind(isinstance, value, classes)
    return isinstance(value, classes)


def _go_by_type(classes: Any) -> bool:
    """A metaclass may look at the number itself, unless it is one of Python's own."""
    if type(classes) in (tuple, UnionType) or getattr(classes, "__origin__", None) is Union:
        return all(map(_go_by_type, getattr(classes, "__args__", classes)))
    return type(classes) in (type, ABCMeta) or type(classes).__module__ == "typing"


def new_fraction(kind: type, *arguments: Any, **keywords: Any) -> Any:
    """`Fraction.__new__`, under which the fraction of a value is that value."""
    kinds = set(map(type, arguments))
    if SymbolicValue in kinds and kind is Fraction and not keywords:
        top, bottom = (*arguments, 1)[:2]
        if len(arguments) == 1 or (len(arguments) == 2 and all(is_instance(e, (int, Fraction)) for e in arguments)):
            if type(ratio := top / bottom) is SymbolicValue:
                return _as_kinds(ratio, Fraction)
            arguments = tuple(map(_concrete, arguments))
    return NEW_FRACTION(kind, *arguments, **keywords)


def int_or_float(number: SymbolicValue) -> SymbolicValue:
    """The same number, for code that gets a float in place of a fraction."""
    return _as_kinds(number, int, float)


def _as_kinds(number: SymbolicValue, *kinds: type) -> SymbolicValue:
    form, _, recording = _term(number)
    return SymbolicValue(form, frozenset(kinds), recording)
