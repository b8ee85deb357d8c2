"""Searches with Z3. The names here are the public way to state a conjecture, and to refute or prove it."""

from ceri_verify.symbolic.bounds import Bounds
from ceri_verify.symbolic.conjectures import decide
from ceri_verify.symbolic.markets import Market
from ceri_verify.symbolic.terms import every, some

__all__ = ["Bounds", "Market", "decide", "every", "some"]
