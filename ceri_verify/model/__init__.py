"""Economies, preferences, budgets, lotteries and outcomes. Standard library only."""
