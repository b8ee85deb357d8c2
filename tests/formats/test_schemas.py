import json
from importlib.resources import files
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from referencing import Registry, Resource

import ceri_verify as cv
from tests.checks.markets import implementation_document, random_market
from tests.model.test_documents import ECONOMY, with_agent

ROOT = Path(__file__).parents[2]
SCHEMAS = {path.name: json.loads(path.read_text()) for path in (files("ceri_verify") / "schemas").iterdir()}
REGISTRY = Registry().with_resources((name, Resource.from_contents(schema)) for name, schema in SCHEMAS.items())


def faults(document, kind=None):
    schema = SCHEMAS[f"{kind or document['format'].split('/')[1]}.json"]
    return [error.message for error in Draft202012Validator(schema, registry=REGISTRY).iter_errors(document)]


@pytest.mark.parametrize("name", SCHEMAS)
def test_each_is_a_schema(name):
    assert Draft202012Validator(Draft202012Validator.META_SCHEMA).is_valid(SCHEMAS[name])


def test_what_is_read_and_written_fits_its_schema(command):
    assert faults(ECONOMY, "economy") == []
    for mechanism in ("ceri-s", "ceri-l", "rsd", "aceei"):
        assert faults(cv.solve(ECONOMY, mechanism, draws=1, implementation=True).to_dict()) == []
    for seed in range(10):
        economy, implementation, _ = random_market(seed)
        assert faults(cv.check(economy, implementation_document(implementation)).to_dict()) == []
    assert faults(json.loads(command("replay", ROOT / "tests/released", "--json").out)) == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("counterexamples/*.json")), ids=lambda path: path.stem)
def test_each_counterexample_fits_the_schema(path):
    assert faults(json.loads(path.read_text("utf-8"))) == []


@pytest.mark.parametrize(
    "document",
    [
        ECONOMY | {"agent": []},
        ECONOMY | {"goods": {"a": -1}},
        with_agent(ranking=[], quota=1),
        with_agent(values={"a": "x"}),
    ],
)
def test_the_schema_and_the_reader_refuse_alike(document):
    assert faults(document, "economy")
    with pytest.raises(cv.InputError):
        cv.load_economy(document)
