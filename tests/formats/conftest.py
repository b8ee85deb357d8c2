import json
import shlex

import pytest


@pytest.fixture
def follow(command):
    """Run a command. If it asks, run the command that it prints, and keep the question as `asked`."""

    def call(*arguments):
        done, asked = command(*arguments), ""
        if done.status == 2 and "If that is right, run:" in done.err:
            asked = done.err
            program, *printed = shlex.split(asked.splitlines()[-1])
            assert program == "ceri-verify"
            done = command(*printed)
        done.asked = asked
        return done

    return call


@pytest.fixture
def table(tmp_path):
    """Save a table whose rows are separated by `|`."""

    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return tmp_path / name

    return write


def preferences(done):
    """The economy that `convert` printed, as `s1: A > B = C | s2: A 3, B 1`."""
    assert done.status == 0, done.err

    def told(agent):
        if "values" in agent:
            return ", ".join(f"{good} {value}" for good, value in agent["values"].items())
        ties = (each["tie"] if "tie" in each and isinstance(each, dict) else [each] for each in agent["ranking"])
        return " > ".join(" = ".join("+".join(bundle) for bundle in tie) for tie in ties)

    return " | ".join(f"{agent['name']}: {told(agent)}".strip() for agent in json.loads(done.out)["agents"])


def assigned(done):
    """The outcome that `check --json` read, as `s1: A | s2: B`, without those who get nothing."""
    assert done.status in (0, 1), done.err
    lotteries = json.loads(done.out)["outcome"]["lotteries"]
    held = {name: "+".join(good for entry in each for good in entry["bundle"]) for name, each in lotteries.items()}
    return " | ".join(f"{name}: {goods}" for name, goods in sorted(held.items()) if goods)
