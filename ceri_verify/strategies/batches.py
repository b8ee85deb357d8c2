"""Drawing from Hypothesis strategies outside a test, so that the same seed always gives the same examples."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from random import Random
from tempfile import TemporaryDirectory
from threading import Event
from typing import TYPE_CHECKING, Any, TypeVar

from ceri_verify.strategies.generation import Pick

if TYPE_CHECKING:
    from hypothesis import settings
    from hypothesis.strategies import DrawFn, SearchStrategy

Built = TypeVar("Built")

# Hypothesis discards an example that takes a few thousand choices.
_MOST_CHOICES = 1000
_BYTES = 8192


def strategy_of(build: Callable[[Pick], Built]) -> "SearchStrategy[Built]":
    """Hypothesis makes the choices. In a very large example, its first choices are the seed of the others."""
    # Every command imports this package, and most have no use for Hypothesis.
    from hypothesis.strategies import composite, integers

    @composite
    def built(draw: "DrawFn") -> Built:
        made, rest = list[int](), list[Random]()

        def pick(low: int, high: int) -> int:
            if low == high:
                return low
            if len(made) < _MOST_CHOICES:
                # From a fuzzer's bytes, older versions of Hypothesis draw well only in a range that starts at 0.
                made.append(draw(integers(0, high - low)))
                return low + made[-1]
            if not rest:
                rest.append(Random(str(made)))
            return rest[0].randint(low, high)

        return build(pick)

    return built()


def even_examples(strategy: "SearchStrategy[Built]", seed: str) -> Iterator[Built]:
    """Examples without end, in which all answers to a choice are equally likely. Each is drawn when it is asked for.

    This is Hypothesis's interface for fuzzers, fed with seeded bytes. It suits a strategy that itself sees to the hard
    cases, since it does not try small or equal numbers more often than others.
    """
    import hypothesis

    drawn, stream = list[Built](), Random(seed)

    def keep(example: Built) -> None:
        drawn.append(example)

    # Hypothesis refuses a call of `given` in the thread of a running test, and our caller may be one.
    with ThreadPoolExecutor(1) as pool:
        test: Any = _settings()(pool.submit(hypothesis.given, strategy).result()(keep))
    while True:
        test.hypothesis.fuzz_one_input(stream.randbytes(_BYTES))
        if drawn:
            yield drawn.pop()


class _Enough(BaseException):
    """Ends a run of Hypothesis, which would take an ordinary exception for a failing test."""


def draw_until(
    strategy: "SearchStrategy[Built]", enough: Callable[[Built], bool], most: int, seed: str, *, apart: bool = True
) -> None:
    """Show `enough` up to `most` examples, as a test would get them, until it returns True.

    With `apart`, or inside a Hypothesis test, it runs in a new thread. Hypothesis keeps its state by thread, so it
    then knows nothing of earlier runs, or of the test.
    """
    import hypothesis

    stop = Event()

    def show(example: Built) -> None:
        if stop.is_set() or enough(example):
            raise _Enough

    def run() -> None:
        hypothesis.seed(seed)(_settings(most)(hypothesis.given(strategy)(show)))()

    with _temporary_storage(), _no_local_constants(), ThreadPoolExecutor(1) as pool, suppress(_Enough):
        try:
            pool.submit(run).result() if apart or hypothesis.currently_in_test_context() else run()
        finally:
            stop.set()


def _settings(most: int = 1) -> "settings":
    """The user's profile and database play no part."""
    from hypothesis import HealthCheck, Phase, Verbosity, settings

    return settings(
        settings.get_profile("default"),
        max_examples=most,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        derandomize=False,
        backend="hypothesis",
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )


@contextmanager
def _temporary_storage() -> Iterator[None]:
    """Even without a database, Hypothesis writes caches to `.hypothesis/` in the working directory."""
    from hypothesis.configuration import set_hypothesis_home_dir, storage_directory

    former: Any = storage_directory(intent_to_write=False)
    with TemporaryDirectory(prefix="ceri-verify-") as folder:
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            # Older versions of Hypothesis give the path itself.
            set_hypothesis_home_dir(getattr(former, "path", former))


@contextmanager
def _no_local_constants() -> Iterator[None]:
    """A test's run mixes in constants from the source of whichever modules are loaded, and no setting stops it.

    If its private hook for them is gone, drawing still works. Only large numbers and text may then vary between runs.
    """
    from hypothesis.internal.conjecture import providers

    hooks = vars(providers)
    if (collect := hooks.get("_get_local_constants")) and (empty := hooks.get("Constants")):
        hooks["_get_local_constants"] = empty
    try:
        yield
    finally:
        if collect:
            hooks["_get_local_constants"] = collect
