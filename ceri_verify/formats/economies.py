"""Economies from any readable file."""

from ceri_verify.formats.files import PathLike, located, read_json
from ceri_verify.formats.options import ReadOptions
from ceri_verify.model.economy import Economy
from ceri_verify.model.economy_document import read_economy


def economy_from_file(path: PathLike, options: ReadOptions) -> Economy:
    document = read_json(path, options.encoding)
    with located(path):
        return read_economy(document)
