"""An audit of a Python function on unknown values, one size after another."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from ceri_verify.auditing.configuration import Configuration, MechanismSpec
from ceri_verify.auditing.external.adapters import built_in
from ceri_verify.auditing.findings.saving import FindingFolder
from ceri_verify.auditing.modes.base import in_report_order
from ceri_verify.checks.base import Property
from ceri_verify.evidence.records.runs import Hang
from ceri_verify.evidence.records.scope import Scope, SearchBounds
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.execution.campaign import Runner, Unit
from ceri_verify.model.documents import Document
from ceri_verify.model.errors import InputError
from ceri_verify.model.text import counted, span
from ceri_verify.strategies.generation import Space

_DEFAULT_PATHS = 50_000
_MOST_AGENTS = _MOST_GOODS = 12
_MOST_CONFIRMATIONS = 100
_DEFAULTS = Space(("values",), max_agents=3, max_goods=3, min_capacity=1, max_capacity=1)
_NO_FORM = "This property has no symbolic form. Audit it without --symbolic."


class UnknownValues:
    """The `Mode` that proves each property for all values, or finds values that break it."""

    title, shrinks = "unknown values", False

    def __init__(self, config: Configuration, mechanism: MechanismSpec) -> None:
        if built_in(mechanism) or (isinstance(mechanism, str) and mechanism.startswith("exec:")):
            raise InputError("--symbolic needs a Python function or fairpyx:NAME; for any other, use --exhaustive")
        self._space = space = config.space(replace(_DEFAULTS, max_goods=_DEFAULTS.max_goods + config.complete))
        if space.domains != _DEFAULTS.domains:
            raise InputError("--symbolic runs on --domain values; for rankings, use --exhaustive")
        if config.reserve or config.sampled:
            raise InputError(f"--symbolic does not go with --{'reserve' if config.reserve else 'sampled'}")
        if space.max_agents > _MOST_AGENTS or space.max_goods > _MOST_GOODS:
            raise InputError(f"--symbolic takes at most {_MOST_AGENTS} agents and {_MOST_GOODS} goods")
        sizes = product(range(space.min_agents, space.max_agents + 1), range(space.min_goods, space.max_goods + 1))
        self._sizes = sorted((size for size in sizes if not space.square or size[0] == size[1]), key=sum)
        self._quota = min(config.max_bundle or space.max_goods, space.max_goods)
        self._most_paths = config.max_paths or _DEFAULT_PATHS
        self._insists = bool(config.properties) or config.against is not None
        self.count, self.most_audits = len(self._sizes), len(self._sizes) * _MOST_CONFIRMATIONS
        names = ("min_agents", "max_agents", "min_goods", "max_goods", "min_capacity", "max_capacity")
        bounds = {name: getattr(space, name) for name in (*names, "complete", "square")} | config.bounds
        self.settings: Document = {"symbolic": True, "domain": ["values"], **bounds, "max_paths": self._most_paths}
        self.notes = [f"Z3 searches all values from 0 up, at {self._covered()}."]

    def _covered(self) -> str:
        space = self._space
        agents = span(space.min_agents, space.max_agents, "agent")
        goods = "as many goods" if space.square else span(space.min_goods, space.max_goods, "good")
        if self._quota == space.max_goods:
            quotas = "no binding quota" if space.complete else "any quotas up to the number of goods"
        else:
            quotas = f"{'a quota of' if space.complete else 'any quotas up to'} {self._quota}"
        units = span(space.min_capacity, space.max_capacity, "unit")
        return f"{agents} and {goods}, with {units} of each good, {quotas}, no conflicts and every good listed by all"

    def run(self, properties: Sequence[Property], runner: Runner, folder: FindingFolder) -> Report:
        # Z3 is loaded only now, so that other audits start quickly.
        from ceri_verify.auditing.concolic.paths import SizeBounds
        from ceri_verify.auditing.concolic.proving import has_symbolic_form, prove_size

        space = self._space
        capacities = range(space.min_capacity, space.max_capacity + 1)
        names = [each.name for each in properties if has_symbolic_form(each)]
        formless = [each.name for each in properties if each.name not in names]
        by_size: dict[str, list[Result]] = {name: [] for name in names}
        found = {name: Result(name, Verdict.INCONCLUSIVE, Basis.BOUNDED, _NO_FORM) for name in formless}
        for agents, goods in self._sizes:
            if not (left := [name for name in names if name not in found]):
                break
            size = SizeBounds(agents, goods, capacities, min(goods, self._quota), space.complete)
            unit = Unit(str(size), prove_size, (size, left, self._most_paths))
            results = runner.run([unit]).get(unit.key, ())
            for result in results:
                if result.verdict is not Verdict.VIOLATED:
                    by_size[result.name].append(result)
                elif result.name not in found:
                    found[result.name] = result
                    folder.save(result.name, result)
            if not results or any(e.scope.exhaustive is False or isinstance(e.evidence, Hang) for e in results):
                break
        for each in properties:
            if each.name not in found:
                found[each.name] = self._conclude(each, by_size[each.name], runner)
        order = in_report_order([each.name for each in properties], found)
        left_out = [] if self._insists else formless
        notes = [f"Left out, since they have no symbolic form: {', '.join(left_out)}."] * bool(left_out)
        return Report(tuple(found[name] for name in order if name not in left_out), notes=tuple(notes))

    def _conclude(self, judged: Property, results: Sequence[Result], runner: Runner) -> Result:
        name, space = judged.name, self._space
        proved = [each for each in results if each.verdict is Verdict.HOLDS]
        paths = sum(each.scope.paths or 0 for each in results)
        scope = Scope(method="z3", paths=paths, proved=tuple(each.summary for each in proved))
        gap = next((each for each in results if each.verdict is Verdict.INCONCLUSIVE), None)
        if gap or len(results) < self.count:
            gap = gap or runner.unfinished(name)
            reach = [f"No violation turned up on {counted(paths, 'path')}."]
            reach += [f"It was proved at {'; '.join(each.summary for each in proved)}."] * bool(proved)
            return Result(name, Verdict.INCONCLUSIVE, Basis.BOUNDED, gap.summary, (*gap.details, *reach), scope=scope)
        reason = next((each.details[0] for each in results if each.details), "")
        if not proved:
            summary = f"The function declines every economy within the bounds: {reason}."
            return Result(name, Verdict.NOT_APPLICABLE, Basis.BOUNDED, summary, scope=Scope(outside_domain=True))
        if all(each.scope.vacuous for each in proved):
            summary = "No economy within the bounds could have shown a violation."
            return Result(name, Verdict.INCONCLUSIVE, Basis.BOUNDED, summary, scope=scope.replace(vacuous=True))
        declined, seed = sum(each.scope.not_applicable or 0 for each in results), proved[0].scope.seed
        covered = self._covered()
        covered += f", except on the {counted(declined, 'path')} that the function declines" * bool(declined)
        covered += f", for seed {seed}" * (seed is not None)
        summary = f"Z3 proved it for all real values from 0 up, at {covered}."
        details = [
            "Ties and zeros are included. The proof is for exact arithmetic.",
            f"The function takes {counted(paths, 'path')}. They cover all values, and each matches an ordinary run.",
            "Fixed throughout: the names p1, p2, ... and a, b, ..., their order, and the order of any set of them.",
        ]
        if judged.misreport:
            listed = "every good" if space.complete else "any of the goods, and leaves out the others"
            details.append(f"A misreport keeps the agent's quota. It gives any values to {listed}.")
        details += [f"The first that it declines: {reason}."] * bool(declined)
        bounds = SearchBounds(self._quota, space.max_agents, space.max_goods, space.max_capacity, "values")
        scope = scope.replace(bounds=bounds, covers=(covered,), seed=seed, declined=declined or None)
        return Result(name, Verdict.HOLDS, Basis.BOUNDED, summary, tuple(details), scope=scope)
