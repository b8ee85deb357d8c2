"""The auditor: the loaded mechanisms, and all else that is the same for every economy of an audit."""

import difflib
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ceri_verify.auditing.configuration import Configuration, MechanismSpec
from ceri_verify.auditing.external.adapters import default_timeout, open_mechanism
from ceri_verify.auditing.sampling import QUICK_LOOK, STAGES, WorkLimits
from ceri_verify.auditing.subject import Subject
from ceri_verify.checks.base import Property
from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.formats.options import ReadOptions
from ceri_verify.model.economy import Economy
from ceri_verify.model.options import UnknownKeyword, keywords_of

_SECONDS_AFTER_A_HANG = 3
_DRAWS = 3
_MOST_DRAWN = 50_000


@dataclass
class Auditor:
    """Each worker has a copy, so a unit of work needs only the names of the properties.

    Attributes:
        criteria: Its `false_alarm` is that of each single test.
        max_reports: If set, it replaces the number of misreports that the work limits allow each agent.
        samples: If set, the size of the first sample of an external mechanism.
        limits: The work for each generated economy.
        properties: The properties under audit, by name. They need not be registered.
        hung: The seconds that this copy has lost to hangs.
        memory: What a mode keeps in this copy from one unit of work to the next. It must not change any result.
    """

    subject: Subject
    criteria: Criteria
    reference: Subject | None = None
    max_reports: int | None = None
    samples: int | None = None
    limits: WorkLimits = field(default_factory=WorkLimits)
    properties: Mapping[str, Property] = field(default_factory=dict)
    hung: float = 0
    memory: Any = None

    def named(self, name: str) -> Property:
        """A property under audit, or a registered one that came to light beside them."""
        return self.properties.get(name) or PROPERTIES[name]

    def close(self) -> None:
        for each in filter(None, (self.subject, self.reference)):
            each.source.close()

    @property
    def has_given_up(self) -> bool:
        """Whether hangs have cost so much that further generated economies are not worth the wait."""
        external = self.subject.external
        return external is not None and self.hung > external.timeout + _SECONDS_AFTER_A_HANG

    @contextmanager
    def waiting(self, *, patiently: bool) -> Iterator[None]:
        """Give the mechanism its full timeout, or only a short wait."""
        external = self.subject.external
        if external:
            external.patient = patiently
        try:
            yield
        finally:
            if external:
                external.patient = True

    def clock(self) -> float:
        """A time in seconds that stands still while a fault is being confirmed."""
        return time.monotonic() - (self.subject.external.confirming if self.subject.external else 0)


@contextmanager
def open_auditor(
    mechanism: MechanismSpec, config: Configuration, given: Sequence[Economy], tests: int
) -> Iterator[Auditor]:
    """Load the mechanisms, and share the configured chance of a false alarm out among so many `tests`."""
    options = {name: value for name, value in config.options.items() if value is not None}
    timeout = config.timeout or default_timeout(mechanism, given, options)
    with ExitStack() as cleanup:

        def opened(spec: MechanismSpec, sampled: bool) -> Subject:
            source = open_mechanism(spec, sampled, timeout, config.tolerance, config.reserve)
            cleanup.callback(source.close)
            own = {name: value for name, value in options.items() if name in source.options}
            return Subject(source, own, config.seed, reserve=config.reserve, any_budgets=not given)

        subject = opened(mechanism, config.sampled)
        reference = None if config.against is None else opened(config.against, False)
        known = [*subject.source.options, *(reference.source.options if reference else ())]
        for name in options:
            # The auditor itself takes the samples of an external mechanism.
            if name not in known and not (name == "samples" and subject.external):
                raise _unknown_option(subject.name, name, known)
        usual = 0 if subject.external or any(economy.size > _MOST_DRAWN for economy in given) else _DRAWS
        subject = replace(subject, draws=usual if config.draws is None else config.draws)
        # A power of ten reads better, and stays the same over a range of runs.
        share = 10 ** len(str(2 * STAGES * tests))
        samples = options.get("samples") if subject.external else None
        limits = WorkLimits() if config.properties else QUICK_LOOK
        criteria = config.criteria(config.false_alarm / share)
        yield Auditor(subject, criteria, reference, config.max_reports, samples, limits.with_samples(samples))


def _unknown_option(mechanism: str, name: str, known: Sequence[str]) -> UnknownKeyword:
    others = {*known, "economies", "mechanism_options", *keywords_of(Configuration, ReadOptions)} - {name}
    hint = "".join(f"; did you mean {each!r}?" for each in difflib.get_close_matches(name, others, 1, 0.7))
    return UnknownKeyword(f"{mechanism} has no option {name!r}; it takes {', '.join(known) or 'none'}{hint}")
