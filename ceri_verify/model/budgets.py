"""Random budgets: mixtures of uniform pieces and atoms."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ceri_verify.model.documents import Document, read_list, read_mapping, read_object
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.numbers import is_float, read_nonnegative, show_number, total_of, write_number

_FORMS = ("uniform", "piecewise", "discrete")
_ROUNDING = Fraction(1, 10**6)


class Piece(NamedTuple):
    """With this probability the budget is uniform on [low, high]. It is an atom where the two are equal."""

    low: Fraction
    high: Fraction
    probability: Fraction


@dataclass(frozen=True)
class Budget:
    """One agent's random budget. The pieces are sorted, may overlap, and have probabilities that sum to 1."""

    pieces: tuple[Piece, ...]

    @classmethod
    def mixture(cls, pieces: Iterable[Piece]) -> "Budget":
        merged: list[Piece] = []
        for piece in sorted(pieces):
            if merged and merged[-1][:2] == piece[:2]:
                piece = piece._replace(probability=merged.pop().probability + piece.probability)
            merged.append(piece)
        return cls(tuple(piece for piece in merged if piece.probability))

    @classmethod
    def uniform(cls, low: Fraction | int, high: Fraction | int) -> "Budget":
        return cls((Piece(Fraction(low), Fraction(high), Fraction(1)),))

    @classmethod
    def discrete(cls, atoms: Iterable[tuple[Fraction, Fraction]]) -> "Budget":
        """A budget from pairs of an amount and its probability."""
        return cls.mixture(Piece(amount, amount, probability) for amount, probability in atoms)

    @property
    def low(self) -> Fraction:
        return self.pieces[0].low

    @property
    def high(self) -> Fraction:
        return max(piece.high for piece in self.pieces)

    @property
    def is_continuous(self) -> bool:
        return all(piece.low < piece.high for piece in self.pieces)

    def chance_at_least(self, amount: Fraction) -> Fraction:
        parts = []
        for low, high, probability in self.pieces:
            if amount <= low:
                parts.append(probability)
            elif amount < high:
                parts.append(probability * (high - amount) / (high - low))
        return total_of(parts)

    def smoothed(self, width: Fraction) -> "Budget":
        """The paper's smoothing: each atom at b becomes uniform on [b, b + width]."""
        return Budget.mixture(p._replace(high=p.low + width) if p.low == p.high else p for p in self.pieces)

    def to_dict(self) -> Document:
        pieces = [list(map(write_number, piece)) for piece in self.pieces]
        if all(low == high for low, high, _ in pieces):
            return {"discrete": [{"budget": low, "probability": chance} for low, _, chance in pieces]}
        if len(pieces) == 1:
            return {"uniform": pieces[0][:2]}
        return {"piecewise": [{"uniform": [low, high], "probability": chance} for low, high, chance in pieces]}

    def __str__(self) -> str:
        parts = []
        for low, high, chance in self.pieces:
            amount = show_number(low) if low == high else f"uniform on [{show_number(low)}, {show_number(high)}]"
            parts.append(amount if chance == 1 else f"{amount} with chance {show_number(chance)}")
        return ", or ".join(parts)


@dataclass(frozen=True)
class Budgets:
    """Everybody's budget: by the name of a member or of an agent, and otherwise the default."""

    default: Budget | None = None
    agents: Mapping[str, Budget] = field(default_factory=dict)

    def of(self, name: str) -> Budget:
        budget = self.agents.get(name) or self.agents.get(name.rpartition("#")[0]) or self.default
        if budget is None:
            raise InputError(f"budgets: none is given for {quote(name)}")
        return budget

    def to_dict(self) -> Document:
        """The form that documents and the option `budgets` take."""
        if self.default and not self.agents:
            return self.default.to_dict()
        document: Document = {"agents": {name: budget.to_dict() for name, budget in self.agents.items()}}
        return document | ({"default": self.default.to_dict()} if self.default else {})


def read_budgets(value: object, economy: Economy, where: str = "budgets") -> Budgets:
    """Read one distribution for all, `{"agents": {...}, "default": ...}`, or distributions by name."""
    mapping = value.to_dict() if isinstance(value, Budgets) else read_mapping(value, where)
    if any(isinstance(mapping.get(form), list | tuple) for form in _FORMS):
        return Budgets(read_budget(mapping, where))
    default = None
    if "agents" in mapping and (economy.find("agents") is None or _holds_names(mapping["agents"])):
        mapping = read_object(mapping, where, ["agents"], ["default"])
        default = read_budget(mapping["default"], f"{where}.default") if "default" in mapping else None
        where = f"{where}.agents"
        mapping = read_mapping(mapping["agents"], where)
    for name in mapping:
        if economy.find(name) is None:
            known = [*_FORMS, *(agent.name for agent in economy.agents)]
            raise InputError(f"{where}: {unknown('agent or distribution', name, known)}")
    budgets = Budgets(default, {name: read_budget(each, f"{where}[{quote(name)}]") for name, each in mapping.items()})
    for agent in economy.agents:
        if default is None and agent.name not in mapping:
            for member in agent.members():
                if member not in mapping:
                    raise InputError(f"{where}: no budget is given for {quote(member)}")
    return budgets


def _holds_names(value: object) -> bool:
    return isinstance(value, Mapping) and not any(isinstance(each, list | tuple) for each in value.values())


def read_budget(value: object, where: str) -> Budget:
    """Read a distribution, or a number that stands for a sure budget."""
    if not isinstance(value, Mapping):
        return Budget.discrete([(read_nonnegative(value, where), Fraction(1))])
    if len(read_object(value, where, optional=_FORMS)) != 1:
        raise InputError(f"{where}: give exactly one of 'uniform', 'piecewise' and 'discrete'")
    ((form, body),) = value.items()
    where = f"{where}.{form}"
    if form == "uniform":
        return Budget.uniform(*_read_interval(body, where))
    pieces = [_read_piece(entry, f"{where}[{index}]", form) for index, entry in enumerate(read_list(body, where))]
    total = total_of([piece.probability for piece in pieces])
    if abs(total - 1) > (_ROUNDING if any(is_float(entry["probability"]) for entry in body) else 0):
        raise InputError(f"{where}: the probabilities sum to {show_number(total)}, not to 1")
    return Budget.mixture(piece._replace(probability=piece.probability / total) for piece in pieces)


def _read_piece(value: object, where: str, form: str) -> Piece:
    entry = read_object(value, where, ["budget" if form == "discrete" else "uniform", "probability"])
    if form == "discrete":
        low = high = read_nonnegative(entry["budget"], f"{where}.budget")
    else:
        low, high = _read_interval(entry["uniform"], f"{where}.uniform")
    return Piece(low, high, read_nonnegative(entry["probability"], f"{where}.probability"))


def _read_interval(value: object, where: str) -> tuple[Fraction, Fraction]:
    ends = [read_nonnegative(end, where) for end in read_list(value, where)]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{where}: expected [low, high] with low at most high, got {quote(value)}")
    return ends[0], ends[1]
