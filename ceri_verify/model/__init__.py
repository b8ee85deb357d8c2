"""Economies, preferences, budgets, lotteries and outcomes. Standard library only.

- The economy: `bundles`, `preferences`, `values` (with `value_search`), `orders` and `economy`.
- The outcome: `budgets`, `outcome`, and its margins in `precision` and `lottery_bounds`.
- JSON: `documents`, `numbers`, `limits`, `economy_document` and `outcome_document`.
- Used by every layer: `errors`, `options`, `registry`, `steps` and `text`.
"""
