"""Theorem 2: allocations, drawn or listed, that have given marginals and exceed no capacity by more than Δ - 1."""
