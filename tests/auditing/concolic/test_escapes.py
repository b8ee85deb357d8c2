"""Code that lets a value escape is never proved, and code that does not is."""

import sys
import textwrap
from types import ModuleType

import pytest

import ceri_verify as cv

UNKNOWNS = "ceri_verify.auditing.external.unknowns"
# Each function is feasible unless `rare(v, w)` is true, where v and w are the first agent's values.
HEAD = """\
import builtins, collections, copy, decimal, functools, heapq, io, itertools, json, logging, marshal, math, numbers
import operator, os, pickle, random, statistics, struct, sys, time
from fractions import Fraction
log = logging.getLogger("mine")
def allocate(economy):
    names, values = [each["name"] for each in economy["agents"]], economy["agents"][0]["values"]
    return dict.fromkeys(names if rare(values["a"], values["b"]) else names[:1], ["a"])
"""
HELPERS = """\
import dataclasses
@functools.cache
def cached(n):
    return n
@dataclasses.dataclass(order=True)
class Bid:
    value: int
import enum
Day = enum.Enum("Day", "MONDAY")
class Slot:
    def __init__(self, day, time, value):
        self.day, self.time, self.value = day, time, value
    @functools.cached_property
    def id(self):
        return self.day.name
class Key(Bid):
    def __gt__(self, other):
        return other.__lt__(self)
    def __ne__(self, other):
        return not self.__eq__(other)
class Ranked(list):
    def __lt__(self, other):
        return super().__lt__(other)
@functools.lru_cache(9)
def bounded(n):
    return n
"""


@pytest.fixture
def verdict(tmp_path, monkeypatch):
    def run(body, before=""):
        text = f"{HEAD}{before}\ndef rare(v, w):\n{textwrap.indent(body, '    ')}\n"
        (path := tmp_path / "mine.py").write_text(text)
        module = ModuleType("mine")
        module.__file__ = str(path)
        monkeypatch.setitem(sys.modules, "mine", module)
        exec(compile(text, str(path), "exec"), vars(module))
        sizes = {"min_agents": 2, "max_agents": 2, "min_goods": 2, "max_goods": 2}
        report = cv.audit(
            module.allocate, symbolic=True, complete=True, properties=["feasibility"], timeout=120, **sizes
        )
        return report.results[-1]

    return run


ESCAPES = [
    "float(v) == 123456",
    "int(v) == 123456",
    "round(v) == 123456",
    "v // 1 == 123456",
    "v % 1000003 == 123456",
    "divmod(v, 7)[0] == 123456",
    "v ** 2 == 123456 ** 2",
    "v * w == 123456",
    "v / (w + 1) == 123456",
    "v in {123456}",
    "{123456: True}.get(v, False)",
    "str(v) == '123456'",
    "repr([v]) == '[123456]'",
    "f'{v}' == '123456'",
    "'%s' % v == '123456'",
    "len(pickle.dumps(v)) > 500",
    "v.numerator == 123456",
    "v.as_integer_ratio() == (123456, 1)",
    "math.sqrt(v) == 123456",
    "math.floor(v) == 123456",
    "math.isclose(v, 123456)",
    "math.fsum([v, w]) == 123456",
    "statistics.mean([v, w]) == 123456",
    "Fraction(1, v + 1) == 123456",
    "Fraction(v).denominator == 123456",
    "builtins.type(v) is int and v < 0",
    "complex(v) == 123456",
    "v.__class__ is int and v < 0",
    "isinstance(v, int) and v < 0",
    "isinstance(v / 2, Fraction) and v == 123456",
    "type(v) is int and v < 0",
    "type(v).__name__ == 'Fraction' and v > 123456",
    "int in map(type, [v]) and v < 0",
    "v is w and v == 77",
    "id(v) == id(w) and v == 77",
    "hasattr(v, 'bit_length') and v < 0",
    "hasattr(v, '__index__') and v < 0",
    "operator.is_(v, w) and v == 77",
    "not all(map(operator.is_not, [v], [w])) and v == 77",
    "sys.getsizeof(v) == 400",
    "random.random() < 1e-12",
    "random.Random().randrange(10**12) == 5",
    "os.urandom(8) == b'12345678'",
    "time.time() < 5",
    "log.info(f'{v:d}') if v == 123456 else False",
    "print(len(str(v)) > 99)",
]


@pytest.mark.parametrize("test", ESCAPES)
def test_an_escape_is_inconclusive_and_shows_its_line(verdict, test):
    result = verdict(f"return {test}")
    assert result.verdict == "inconclusive"
    assert result.details[0] == f"mine.py, line 10, in rare: return {test}"


@pytest.mark.parametrize(
    "test", ["float(v)", "decimal.Decimal(v)", "json.loads(json.dumps(v))", "marshal.loads(marshal.dumps(v))", "v | 0"]
)
def test_a_swallowed_escape_counts(verdict, test):
    result = verdict(f"try:\n    return {test} == 123456\nexcept BaseException:\n    return False")
    assert result.verdict == "inconclusive" and test in result.details[0]


@pytest.mark.parametrize(
    "test",
    [
        "np.array([v, w])[0] < 0",
        "np.array([v, w], dtype=float)[0] == 123456",
        "np.random.rand() < 1e-12",
        "np.random.default_rng(1).random() < 1e-12",
    ],
)
def test_numpy_is_an_escape(verdict, test):
    result = verdict(f"return {test}", "import numpy as np")
    assert result.verdict == "inconclusive" and test in result.details[0]


@pytest.mark.parametrize(
    ("before", "body"),
    [
        ("calls = 0", "global calls\ncalls += 1\nreturn calls > 10**6"),
        ("calls = itertools.count()", "return next(calls) > 10**6"),
        ("calls = (k for k in range(10**7))", "return next(calls) > 10**6"),
        ("calls = {}", "return calls.setdefault('first', v == 123456)"),
        ("calls = collections.deque()", "calls.append(v)\nreturn calls[0] == 123456"),
        ("class Box:\n    calls = 0", "Box.calls += 1\nreturn Box.calls > 10**6"),
        ("class Box:\n    n = 0\ncalls = Box()", "calls.n += 1\nreturn calls.n > 10**6"),
        ("def count(calls=[]):\n    calls.append(1)\n    return len(calls)", "return count() > 10**6"),
        ("", "rare.calls = getattr(rare, 'calls', 0) + 1\nreturn rare.calls > 10**6"),
        ("@functools.cache\ndef calls():\n    return []", "calls().append(1)\nreturn len(calls()) > 10**6"),
        ("@functools.lru_cache(9)\ndef calls():\n    return []", "calls().append(1)\nreturn len(calls()) > 10**6"),
        ("", "globals()['n'] = globals().get('n', 0) + 1\nreturn globals()['n'] > 10**6"),
        ("flip = False", "global flip\nflip = not flip\nreturn False"),
    ],
)
def test_state_between_calls_is_inconclusive(verdict, before, body):
    result = verdict(body, before)
    assert result.verdict == "inconclusive" and "keeps state between calls" in result.summary
    assert result.details[0].startswith("mine.py, line")


@pytest.mark.parametrize(
    "body",
    [
        "text = io.StringIO()\nprint(v, file=text)\nreturn text.getvalue() == '123456'",
        "own = logging.Logger('own')\nown.addHandler(logging.StreamHandler(text := io.StringIO()))\n"
        "own.error('%s', v)\nreturn text.getvalue() == '123456'",
        "own, seen = logging.Logger('own'), []\nown.addFilter(seen.append)\nown.error(f'{v}')\n"
        "return seen[0].msg == '123456'",
    ],
)
def test_a_log_that_can_be_read_back_is_an_escape(verdict, body):
    assert "turns a value into text" in verdict(body).summary


# Each of these is true for some values, or on some call, in an ordinary run. The first part stands in the module.
DISGUISED = [
    ("", "return not list(filter((0).__lt__, [v]))"),
    ("", "return not list(filter(Fraction(1, 2).__lt__, [v]))"),
    (
        "class Kept(list):\n    def __init__(self, xs):\n        super().__init__(filter((0).__lt__, xs))",
        "return not Kept([v])",
    ),
    ("def kept(zero, xs):\n    return list(filter(zero.__lt__, xs))", "return not kept(Fraction(0), [v])"),
    ("Pair = collections.namedtuple('Pair', 'x')", "return '77' in repr(Pair(v))"),
    ("import dataclasses\nBid = dataclasses.make_dataclass('Bid', 'x')", "return '77' in f'{Bid(v)}'"),
    ("positive = (0).__lt__", "return not all(map(positive, [v]))"),
    ("", "return v.__lt__(w) is NotImplemented"),
    ("", "return getattr(v, '__index__', None) is None"),
    ("has = hasattr", "return not has(v, '__index__')"),
    ("", "return 'Fraction' in v.__doc__ if v.__doc__ else v == 77"),
    ("def kind(x, of=type):\n    return of(x)", "return kind(v) is Fraction"),
    ("def kind(x, *, of=builtins.id):\n    return of(x)", "return kind(v) == kind(w)"),
    ("TESTS = {'kind': type}", "return TESTS['kind'](v) is Fraction"),
    ("kind = functools.partial(type)", "return kind(v) is Fraction"),
    ("class Tools:\n    kind = type", "return Tools().kind(v) is Fraction"),
    ("", "return getattr(builtins, 'ty' + 'pe')(v) is int and v == 77"),
    ("", "return getattr(builtins, 'type')(v) is Fraction"),
    ("", "return getattr(77, '__eq__')(v) is True"),
    ("class Box:\n    @property\n    def x(self):\n        return self.v", "(box := Box()).v = w\nreturn v is box.x"),
    ("import numpy as np", "drawn = np.random.rand()\nnp.random.seed(0)\nreturn drawn < 1e-12"),
    ("", "decimal.getcontext().prec += 1\nreturn decimal.getcontext().prec > 10**6"),
    ("", "return json.dumps(v, default=lambda _: None) == '77'"),
    ("import reprlib\nclass Show(reprlib.Repr):\n    repr_instance = lambda *_: ''", "return Show().repr(v) == '77'"),
    (
        "class Large(type):\n    def __instancecheck__(cls, x):\n        return x > 1000",
        "return isinstance(v, Large('L', (), {})) and int(v) == 123456",
    ),
    ("class Near(float):\n    def __eq__(self, x):\n        return x == 77", "return v == Near(-1)"),
    ("", "return collections.defaultdict(random.random)['a'] < 1e-12"),
    ("", "return collections.defaultdict(random.Random().random)['a'] < 1e-12"),
    ("draw = functools.partial(random.random)", "return draw() < 1e-12"),
    ("", "from time import time as now\nreturn next(iter(now, 0)) > 1e10"),
    ("import datetime", "return datetime.datetime.utcnow().year > 3000"),
    ("source = open(__file__, 'rb', buffering=0)", "return source.read(1) == b'~'"),
    ("import contextvars\nn = contextvars.ContextVar('n', default=0)", "n.set(n.get() + 1)\nreturn n.get() > 10**6"),
    ("import queue\nseen = queue.SimpleQueue()", "seen.put(1)\nreturn seen.qsize() > 10**6"),
    (
        "import sqlite3\ndb = sqlite3.connect(':memory:', check_same_thread=False)\ndb.execute('create table t (x)')",
        "return db.execute('insert into t values (1)').lastrowid > 10**6",
    ),
    ("", "me = sys.modules[__name__]\nsetattr(me, 'n', getattr(me, 'n', 0) + 1)\nreturn getattr(me, 'n') > 10**6"),
    ("", "sys.calls = getattr(sys, 'calls', 0) + 1\nreturn sys.calls > 10**6"),
    ("", "log.calls = getattr(log, 'calls', 0) + 1\nreturn log.calls > 10**6"),
    ("@functools.lru_cache(9)\ndef counter():\n    return itertools.count().__next__", "return counter()() > 10**6"),
    *(
        (
            f"now = []\n@functools.lru_cache({size})\ndef prefers_a(name):\n    return now[0] > now[1]",
            "now[:] = v, w\nstale = prefers_a('p1') != (v > w)\nnow.clear()\nreturn stale and v == 77",
        )
        for size in (None, 9)
    ),
    ("", "import threading\nthreading.Thread(target=int).start()\nreturn type(v) is Fraction"),
    ("def kinds(xs):\n    for x in xs:\n        yield type(x)", "return Fraction in kinds([v])"),
    ("import numpy as np", "cells = np.empty(1, object)\ncells[0] = v\nreturn cells.astype(float)[0] == 123456"),
    ("import numpy as np", "return np.isscalar(v) and int(v) == 123456"),
    ("import numpy as np", "return np.float64(2).__lt__(v) is np.False_"),
    ("@functools.singledispatch\ndef f(x):\n    return True\nf.register(int, lambda x: False)", "return f(v)"),
    ("", "match [v]:\n    case [numbers.Integral()]:\n        return False\nreturn True"),
    ("", "try:\n    return v << 1 == 154\nexcept TypeError:\n    return False"),
]


@pytest.mark.parametrize(("before", "body"), DISGUISED)
def test_a_disguised_escape_is_never_proved(verdict, before, body):
    assert verdict(body, before).verdict in ("inconclusive", "violated")


def test_a_change_of_the_input_is_found_although_it_changes_nothing_at_a_tie():
    def levels(economy):
        values = economy["agents"][0]["values"]
        if values["b"] >= values["a"]:
            values["a"] = values["b"]
        return {}

    report = cv.audit(levels, symbolic=True, max_agents=1, min_goods=2, max_goods=2, properties=["well-behaved"])
    assert report.results[0].evidence.kind == "changed-input"


@pytest.mark.parametrize(
    ("target", "silent"),
    [(f"{UNKNOWNS}.watching.Watch._called", lambda *_: None), (f"{UNKNOWNS}.watching.identity_tests", lambda _: {})],
)
def test_nothing_is_proved_where_the_hooks_miss_a_known_escape(verdict, monkeypatch, target, silent):
    monkeypatch.setattr(target, silent)
    assert "does not report all that the function does" in verdict("return False").summary


def test_an_identity_test_under_another_name_is_an_escape(verdict):
    assert verdict("return same(v, w) and v == 77", "from operator import is_ as same").verdict == "inconclusive"


def test_asking_what_an_agent_accepts_is_no_escape():
    def first_takes_all(economy: cv.Economy):
        first = economy.agents[0]
        goods = tuple(economy.goods[: economy.delta])
        return {first.name: goods} if first.preferences.accepts(goods) else {}

    (result,) = cv.audit(first_takes_all, symbolic=True, max_agents=2, max_goods=2, properties=["feasibility"]).results
    assert (result.verdict, result.basis) == ("holds", "bounded")


def test_an_escape_in_generated_code_shows_the_line_that_led_to_it(verdict):
    result = verdict(
        "return len({Bid(v)}) > 1", "from dataclasses import *\nBid = make_dataclass('Bid', 'x', frozen=True)"
    )
    assert result.verdict == "inconclusive" and result.details[0].endswith("in rare: return len({Bid(v)}) > 1")


def test_a_match_on_the_type_is_an_escape(verdict):
    assert verdict("match v:\n    case int():\n        return v < 0\nreturn False").verdict == "inconclusive"


@pytest.mark.parametrize(
    "statement",
    [
        "log.info('%s and %g and %d', v, w, v)",
        "log.warning('%s', v)",
        "log.error(f'{v} and {[w]!r}')",
        "logging.warning('%.2f' % v + str(w))",
        "logging.getLogger('x').warning('{}'.format(round(v, 2)))",
        "print(v, f'{w}', file=sys.stderr)",
        "assert isinstance(v, (int, Fraction)) and isinstance(w, numbers.Number) and not isinstance(v, dict)",
        "assert v is not None and type('') is str and isinstance(int, type)",
        "assert -math.inf < v < math.inf and v + math.inf == math.inf and v != None",
        "assert copy.deepcopy([v])[0] == v == abs(-v) and Fraction(1, 2) * v == v / 2 == 0.5 * v",
        "assert sorted([v, w])[0] == heapq.nsmallest(1, [w, v])[0] and sum([v, w]) >= max(v, w)",
        "assert hasattr(v, 'denominator') and not hasattr(v, '__len__') and hasattr([], 'sort')",
        "assert Bid(v) <= Bid(v + w)",
        "assert Key(v + w + 1) > Key(v) and not Key(v) != Key(v) and Ranked([v]) < Ranked([v + 1])",
        "print(Bid(v), [collections.namedtuple('Pair', 'x')(w)])\nlog.warning(f'{Bid(v)} and %s', Bid(w))",
        "import networkx\nassert networkx.bipartite.maximum_matching(networkx.Graph([(0, 1)])) == {0: 1, 1: 0}",
        "one, other = [v], [w]\nassert one is not other and Bid(v).value == v",
        "import re, enum, colorsys, string\nassert re.sub('a+', 'b', string.capwords('x aa')) == 'X Ab'",
        "assert collections.Counter('aab').most_common(1) == [('a', 2)] and json.loads(json.dumps([1])) == [1]",
        "sys.stderr.write('.')\nsys.stderr.flush()\nrandom.seed(1)\nassert io.StringIO('a').read() == 'a'",
        "if v < 0:\n    print(time.time(), open('log'))",
        "slot = Slot(Day.MONDAY, 9, v)\nassert slot.time == 9 and slot.id == 'MONDAY' and slot.value == v",
        "import numpy\nassert numpy.argsort(numpy.arange(3)).tolist() == [0, 1, 2]",
        "import networkx\nassert networkx.shortest_path(networkx.Graph([(0, 1), (1, 2)]), 0, 2) == [0, 1, 2]",
        "import queue\n(bids := queue.PriorityQueue()).put(v)\nbids.put(w)\nassert bids.get() <= v",
        "assert [v][0] is not dataclasses.MISSING and Slot(Day.MONDAY, 9, v).day is Day.MONDAY",
        "assert bounded(3) == 3 == bounded(3) and bounded((1, 'a')) == (1, 'a')",
        "assert cached(3) == 3 == functools.lru_cache(2)(abs)(3)",
        "assert Fraction(v) == 2 * Fraction(v, 2) and isinstance(Fraction(v), Fraction)",
    ],
)
def test_harmless_code_is_proved(verdict, statement):
    result = verdict(f"{statement}\nreturn v + w < 0", HELPERS)
    assert (result.verdict, result.basis) == ("holds", "bounded"), result


@pytest.mark.parametrize(
    ("test", "values"),
    [
        ("v == 123456", {"a": "123456", "b": "1"}),
        ("v > 1000 * w > 0", {"a": "1001", "b": "1"}),
        ("3 * v == 1 and w == 0", {"a": "1/3", "b": "0"}),
        ("not v and Fraction(7) == w", {"a": "0", "b": "7"}),
        ("float(w) >= 0 and v == 123456", {"a": "123456", "b": "1"}),
    ],
)
def test_a_rare_fault_is_found_with_small_values(verdict, test, values):
    result = verdict(f"return {test}")
    assert result.verdict == "violated" and result.economy.to_dict()["agents"][0]["values"] == values


def test_a_violation_behind_an_escape_still_counts(verdict):
    assert verdict("return int(v) % 2 == 1").verdict == "violated"


def test_a_loop_without_end_of_paths_is_inconclusive(verdict, monkeypatch):
    monkeypatch.setattr(f"{UNKNOWNS}.values._MOST_CONDITIONS", 9)
    result = verdict("while v > 0:\n    v -= 1\nreturn False")
    assert result.verdict == "inconclusive" and "9 different comparisons" in result.summary
