"""Hypothesis strategies for economies, rankings, budgets, lottery allocations and misreports."""

from ceri_verify.strategies.drawing import budgets, economies, lottery_allocations, misreports, rankings

__all__ = ["budgets", "economies", "lottery_allocations", "misreports", "rankings"]
