"""The JSON Schemas of the evidence and the scope, and the generated part of reference/evidence.md."""

import inspect
import json
from dataclasses import MISSING
from importlib import import_module
from pathlib import Path

from ceri_verify.checks.registry import PROPERTIES, rule_for
from ceri_verify.evidence.records import CLAIM, Scope, record_classes
from ceri_verify.evidence.records.codec import codec_of, keys_of

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/reference/evidence.md"
MARK = "<!-- The rest of this page is written by tools/docs/evidence.py. -->\n"
DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def all_records():
    """Every kind that the package defines, by topic, with the paper's last."""
    for name in [*PROPERTIES, CLAIM]:
        rule_for(name)
    own = [each for each in record_classes() if each.__module__.startswith("ceri_verify.")]
    return sorted(own, key=lambda each: ("paper" in each.__module__, each.__module__))


def name_of(record):
    return record.kind + "".join(f".{name.removeprefix('a ')}" for name in record.properties)


def schema_of(record):
    return {"title": record.kind, "description": " ".join(inspect.getdoc(record).split())} | codec_of(record).schema


def evidence_schema(records):
    shapes = {}
    for record in records:
        shapes.setdefault(record.kind, []).append({"$ref": f"#/$defs/{name_of(record)}"})
    return DIALECT | {
        "title": "ceri-verify witness or certificate",
        "description": "Each kind has its schema under $defs. A kind that an extension adds is not constrained.",
        "type": "object",
        "properties": {"kind": {"type": "string"}},
        "required": ["kind"],
        "allOf": [
            {"if": {"properties": {"kind": {"const": kind}}}, "then": {"anyOf": each}} for kind, each in shapes.items()
        ],
        "$defs": {name_of(record): schema_of(record) for record in records},
    }


def scope_schema():
    schema = codec_of(Scope).schema
    nullable = {name: {"anyOf": [each, {"type": "null"}]} for name, each in schema["properties"].items()}
    return (
        DIALECT
        | {"title": "ceri-verify scope", "description": "What a verdict covers."}
        | schema
        | {"properties": nullable}
    )


def json_text(value, indent=""):
    """JSON in which whatever fits on a line stands on one."""
    flat, inner = json.dumps(value, ensure_ascii=False), indent + "  "
    if len(flat) <= 100 or not isinstance(value, dict | list):
        return flat
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + json_text(each, inner) for each in value) + f"\n{indent}]"
    entries = (f"{inner}{json.dumps(key)}: {json_text(each, inner)}" for key, each in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


def field_table(shape):
    rows = [
        f"| `{name}` | {codec.words} | {'yes' if default is MISSING else 'no'} |"
        for name, codec, default in keys_of(shape)
    ]
    return ["| field | type | required |", "| --- | --- | --- |", *rows, ""] if rows else []


def specification(record):
    role = " or ".join(verdict.evidence_key for verdict in record.supports)
    owners = f" for {', '.join(record.properties)}" if record.properties else ""
    return [f"### `{record.kind}` ({role}{owners})", "", inspect.getdoc(record), "", *field_table(record)]


def topic_of(record):
    module = import_module(record.__module__)
    if not module.__doc__:
        raise SystemExit(f"{module.__name__} needs a docstring: its first sentence is the heading over `{record.kind}`")
    return inspect.getdoc(module).partition("\n")[0].partition(". ")[0].removesuffix(".")


def page(records):
    lines, topic = ["", "## Every key of a scope", "", *field_table(Scope)], None
    for record in records:
        if topic_of(record) != topic:
            lines += [f"## {(topic := topic_of(record))}", ""]
        lines += specification(record)
    return PAGE.read_text("utf-8").partition(MARK)[0] + MARK + "\n".join(lines)


def generated():
    """The text that each file should have, by its path."""
    records = all_records()
    return {
        ROOT / "ceri_verify/schemas/evidence.json": json_text(evidence_schema(records)) + "\n",
        ROOT / "ceri_verify/schemas/scope.json": json_text(scope_schema()) + "\n",
        PAGE: page(records),
    }
