"""Near-feasible draws and explicit implementations of a lottery allocation (Theorem 2)."""
