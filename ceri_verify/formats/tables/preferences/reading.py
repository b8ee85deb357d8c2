"""What all the steps that read a table of preferences share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ceri_verify.formats.names import key
from ceri_verify.formats.tables.columns import Column, Columns
from ceri_verify.formats.tables.reading import Reading
from ceri_verify.formats.tables.table import Row


@dataclass
class PreferenceReading(Reading):
    """A reading of a table of preferences.

    Attributes:
        known: The keys of the goods that the capacities name.
        is_form: The table is the export of an online form, which may ask about many other things.
        stated: The columns that `--column` names, or that a question proposes for it. No others are asked about.
        limit_rows: The rows that give the capacities of the goods in the header.
    """

    known: set[str] = field(default_factory=set)
    is_form: bool = False
    stated: Columns = field(default_factory=Columns)
    limit_rows: list[Row] = field(default_factory=list)

    @property
    def unacceptable(self) -> set[str]:
        """The keys of the words that `--unacceptable` names."""
        return {key(str(word)) for word in self.options.unacceptable}

    def ask_to_ignore(self, column: Column, why: str) -> None:
        """The likeliest reading leaves this column out, but it may hold preferences."""
        hint = "leave it out with --ignore-column, or name all the columns of preferences with --column"
        self.ask(column, f"{why}; {hint}", ignore_columns=self.names([column]))

    def propose(self, columns: Sequence[Column]) -> list[str]:
        """Go on as if `--column` named these, and return the names that do so."""
        self.stated = Columns(columns)
        return self.names(columns)
