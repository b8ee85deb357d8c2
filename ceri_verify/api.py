"""The public functions that read an economy, solve it and check an outcome."""

from collections.abc import Mapping
from typing import Any

from ceri_verify.formats.economies import economy_from_file
from ceri_verify.formats.files import PathLike
from ceri_verify.formats.options import ReadOptions
from ceri_verify.model.economy import Economy
from ceri_verify.model.economy_document import read_economy


def load_economy(source: PathLike | Mapping[str, Any] | Economy, **options: Any) -> Economy:
    if isinstance(source, Economy):
        return source
    return read_economy(source) if isinstance(source, Mapping) else economy_from_file(source, ReadOptions(**options))
