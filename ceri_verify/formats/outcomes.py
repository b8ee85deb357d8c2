"""Outcomes from any readable file."""

from fractions import Fraction

from ceri_verify.formats.files import PathLike, located, read_json
from ceri_verify.formats.options import ReadOptions
from ceri_verify.model.economy import Economy
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.outcome_document import read_outcome


def outcome_from_file(path: PathLike, economy: Economy, options: ReadOptions, tolerance: Fraction | None) -> Outcome:
    document = read_json(path, options.encoding)
    with located(path):
        return read_outcome(document, economy, tolerance)
