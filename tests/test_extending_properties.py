"""A property is added in one new module and one registry line, and the rest of the toolkit then knows it."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import ceri_verify as cv
from ceri_verify.checks.base import Property
from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.fairness import equal_treatment
from ceri_verify.checks.judge import judge
from ceri_verify.checks.registry import PROPERTIES, confirmed

PACKAGE = Path(cv.__file__).parent

# It declares no trait, so it relies on the defaults.
SYMMETRY = '''
"""Equal treatment under another name."""

from ceri_verify.checks.base import Property
from ceri_verify.checks.fairness.equal_treatment import EQUAL_TREATMENT

SYMMETRY = Property(
    name="symmetry",
    title="Twins fare alike",
    question="Do twins get the same odds?",
    passing=lambda _: ["All twins fare alike."],
    check=EQUAL_TREATMENT.check,
    rule=EQUAL_TREATMENT.rule,
)
'''
INCLUSION = '''
"""Inclusion: every agent has some chance of a bundle."""

from ceri_verify.checks.base import Property
from ceri_verify.evidence.records import Witness
from ceri_verify.evidence.records.fields import Name
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.kernel.base import evidence_of, require


class LeftOut(Witness):
    """Confirm that `agent` never gets anything."""

    kind = "left-out"
    agent: Name

    def story(self, context):
        yield f"{self.agent} never gets anything."


def check(case):
    left_out = [holding.name for holding, bundles in case.possibilities if not any(bundles)]
    return case.violated(LeftOut(left_out[0])) if left_out else case.holds()


def recheck(result, economy, outcome):
    holds = result.verdict is Verdict.HOLDS
    names = [each.name for each in economy.members()] if holds else [evidence_of(result, LeftOut).agent]
    for name in names:
        served = any(bundle and chance for bundle, chance in outcome.lottery(name).items())
        require(served == holds, f"the lottery of {name} says otherwise")
    return "the lotteries were read again"


INCLUSION = Property(name="inclusion", title="Nobody is left out", check=check, rule=recheck)
'''
MANUAL = (PACKAGE.parent / "docs/architecture.md").read_text("utf-8")
FAIR_CHANCE = re.search(r"(?s)## Adding a property.*?```python\n(.*?)```", MANUAL)[1]
# The bias is too small for the first sample to show it.
RAFFLES = """
def raffle(economy, rng, bias=0):
    names = [agent["name"] for agent in economy["agents"]]
    return {names[0] if rng.random() < bias else rng.choice(names): "a"}

def biased(economy, rng):
    return raffle(economy, rng, 0.1)
"""
TWINS = {"goods": {"a": 1}, "agents": [{"name": name, "ranking": ["a"]} for name in ("ann", "bob")]}
FAIR = {"lotteries": {name: [{"bundle": ["a"], "probability": "1/2"}] for name in ("ann", "bob")}}
UNFAIR = {"allocation": {"ann": "a"}}


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A copy of the package, with a module and a registry line for each new property."""
    root = tmp_path_factory.mktemp("clone")
    checks = shutil.copytree(PACKAGE, root / "ceri_verify") / "checks"
    registry, anchor = checks / "registry.py", '"equal-treatment": '
    for name, module in {"symmetry": SYMMETRY, "inclusion": INCLUSION, "fair_chance": FAIR_CHANCE}.items():
        (checks / "fairness" / f"{name}.py").write_text(module)
        line = f'"{name.replace("_", "-")}": "checks.fairness.{name}:{name.upper()}",'
        registry.write_text(registry.read_text().replace(anchor, f"{line}\n        {anchor}"))
    for name, document in {"twins": TWINS, "fair": FAIR, "unfair": UNFAIR}.items():
        (root / f"{name}.json").write_text(json.dumps(document))
    (root / "raffles.py").write_text(RAFFLES)
    return root


def python(folder, *words, status=0):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run(
        [sys.executable, *words], cwd=folder, env=environment, capture_output=True, text=True, timeout=120, check=False
    )
    assert done.returncode == status, done.stdout + done.stderr
    return " ".join(done.stdout.split())


def run(clone, words, status=0):
    return python(clone, "-m", "ceri_verify", *words.split(), status=status)


def results(path):
    return {each["property"]: each for each in json.loads(path.read_text())["results"]}


@pytest.mark.parametrize("name", ["symmetry", "fair-chance"])
def test_a_new_property_gets_the_full_sampled_audit(clone, name):
    audit = f"twins.json --sampled --property {name}"
    run(clone, f"audit raffles.py:raffle {audit} -o even.json")
    run(clone, f"audit raffles.py:biased {audit} -o uneven.json", 1)
    even, uneven = (results(clone / f"{file}.json")[name] for file in ("even", "uneven"))
    assert (even["verdict"], even["basis"]) == ("holds", "statistical")
    assert (uneven["verdict"], uneven["basis"]) == ("violated", "statistical")
    assert uneven["scope"]["samples"] > even["scope"]["samples"]
    run(clone, "replay --strict even.json uneven.json")


def test_it_is_checked_by_default_and_told_in_its_own_words(clone):
    assert "All twins fare alike." in run(clone, "check twins.json fair.json -o passed.json -o page.html")
    page = (clone / "page.html").read_text()
    assert "Twins fare alike" in page and "Do twins get the same odds?" in page
    run(clone, "replay passed.json -o replayed.html")
    assert "All twins fare alike." in (clone / "replayed.html").read_text()
    assert "symmetry" in run(clone, "check --help")


def test_a_new_kind_of_witness_is_told_and_rechecked_by_its_own_rule(clone):
    story = "bob never gets anything."
    assert story in run(clone, "check twins.json unfair.json --property inclusion -o left.json", 1)
    assert results(clone / "left.json")["inclusion"]["witness"] == {"kind": "left-out", "agent": "bob"}
    run(clone, "replay --strict left.json -o left.html")
    assert story in (clone / "left.html").read_text()
    script = "import ceri_verify as cv; print(cv.load_report('left.json').results[0].evidence.agent)"
    assert python(clone, "-c", script) == "bob"
    (clone / "forged.json").write_text((clone / "left.json").read_text().replace('"agent": "bob"', '"agent": "ann"'))
    assert "the lottery of ann says otherwise" in run(clone, "replay forged.json", 1)


def test_a_property_that_is_not_registered_is_judged_and_says_that_it_was_not_rechecked():
    economy = cv.load_economy(TWINS)
    outcome = cv.solve(economy, "sd")
    (result,) = judge(economy, outcome, [Property(name="mine", check=equal_treatment.check)], Criteria())
    assert (result.name, result.verdict) == ("mine", "violated")
    assert "not rechecked" in confirmed(result, economy, outcome).details[-1]


@pytest.mark.parametrize("name", PROPERTIES)
def test_each_record_is_whole(name):
    prop = PROPERTIES[name]
    assert prop.name == name and prop.rule
    if prop.check or prop.check_mechanism:
        assert prop.definition and prop.title and prop.question


def test_looking_up_rules_and_words_loads_no_solver():
    script = (
        "import sys; from ceri_verify.checks.registry import PROPERTIES, rule_for;"
        "[(rule_for(name), PROPERTIES[name].title) for name in PROPERTIES];"
        "print(*{'numpy', 'scipy', 'z3', 'flint', 'hypothesis'} & set(sys.modules))"
    )
    assert python(PACKAGE.parent, "-c", script) == ""


GENERIC = [
    *("*.py", "auditing/**/*.py", "cli/*.py", "execution/*.py", "reports/*.py", "evidence/*.py", "formats/**/*.py"),
    *("checks/*.py", "kernel/recheck.py", "kernel/outcome_rules.py", "mechanisms/solving.py"),
    *("symbolic/core/*.py", "evidence/records/*.py"),
]


def test_generic_modules_name_no_property():
    """Only the registry may name one, and the module that holds its record."""
    named = []
    for path in {path for pattern in GENERIC for path in PACKAGE.glob(pattern)} - {PACKAGE / "checks/registry.py"}:
        nodes = list(ast.walk(ast.parse(path.read_text())))
        # A record's `kind` and `properties` are part of the file format.
        formats = [
            n for n in nodes if isinstance(n, ast.Assign) and ast.unparse(n.targets[0]) in ("kind", "properties")
        ]
        exempt = {node for each in formats for node in ast.walk(each)}
        strings = {node.value for node in nodes if isinstance(node, ast.Constant) and node not in exempt}
        if not any(isinstance(node, ast.Call) and ast.unparse(node.func) == "Property" for node in nodes):
            named += [f"{path.relative_to(PACKAGE)}: {name}" for name in strings & set(PROPERTIES)]
    assert not named, sorted(named)


def test_no_story_reads_the_name_of_its_property():
    assert [path.name for path in PACKAGE.glob("evidence/records/*.py") if "context.name" in path.read_text()] == []


def register(monkeypatch, prop):
    monkeypatch.setattr(equal_treatment, "ADDED", prop, raising=False)
    monkeypatch.setitem(PROPERTIES._lines, prop.name, "checks.fairness.equal_treatment:ADDED")


def ranking(*orders):
    agents = [{"name": f"p{k}", "ranking": list(each)} for k, each in enumerate(orders)]
    return {"goods": dict.fromkeys(orders[0], 1), "agents": agents}


@pytest.mark.parametrize(
    ("name", "mechanism", "words"),
    [
        ("strategyproofness", "ps", "gains by lying"),
        ("strategyproofness", "rsd", "No agent gains on any upper set"),
        ("weak-strategyproofness", "ps", "No agent gets a lottery that dominates"),
        ("uniform-strategyproofness", "ps", "a lie pays"),
        ("equal-treatment", "sd", "have the same preferences"),
    ],
)
def test_a_renamed_property_is_audited_and_replayed_in_the_same_words(monkeypatch, name, mechanism, words):
    register(monkeypatch, replace(PROPERTIES[name], name="other"))
    economy = TWINS if mechanism == "sd" else ranking("abc", "acb", "bac")
    report = cv.audit(mechanism, economy, properties=["other"])
    replayed = cv.replay(json.loads(json.dumps(report.to_dict())))
    assert replayed.valid and report.results[0].name == "other"
    assert words in report.results[0].summary and words in replayed.results[0].result.summary


def test_an_incentive_property_with_default_traits_gets_the_larger_sample(monkeypatch):
    def short_lists_win(economy, rng):
        first, second = economy["agents"]
        winner = first if rng.random() < 0.5 + 0.05 * (len(second["ranking"]) - len(first["ranking"])) else second
        return {winner["name"]: "a"} if ["a"] in map(list, winner["ranking"]) else {}

    known = PROPERTIES["strategyproofness"]
    register(monkeypatch, Property(name="other", check_mechanism=known.check_mechanism, rule=known.rule))
    report = cv.audit(short_lists_win, ranking("ab", "ab"), properties=["other"], sampled=True)
    assert report.results[0].verdict == "violated" and cv.replay(report).valid
