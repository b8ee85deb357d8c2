"""Drawn allocations as a table that a spreadsheet can open safely."""

import csv
import io
from collections.abc import Sequence

from ceri_verify.formats.names import formula_escaped
from ceri_verify.model.economy import Economy
from ceri_verify.model.outcome import Draw

# What `solve` and `improve` write is a header, whatever the agents and the goods are called.
OWN_HEADERS = (["agent", "good"], ["draw", "agent", "good"])


def assignments_text(economy: Economy, draws: Sequence[Draw], delimiter: str = ",") -> str:
    """One row for each unit that an agent gets, and one with no good if she gets nothing."""
    numbered = len(draws) > 1
    text = io.StringIO()
    # Every name is quoted, so that a spreadsheet that splits at another mark cannot find a formula inside one.
    writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    text.write(delimiter.join(["draw"] * numbered + ["agent", "good"]) + "\r\n")
    for number, draw in enumerate(draws, 1):
        for member in economy.members():
            for good in draw.allocation.get(member.name) or [""]:
                writer.writerow([*[number] * numbered, formula_escaped(member.name), formula_escaped(good)])
    # Spreadsheets take text for UTF-8 only after a byte-order mark.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()
