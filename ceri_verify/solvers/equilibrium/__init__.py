"""The solver for a competitive equilibrium from random incomes (CERI).

`solver` groups the agents into a market, asks one method after another for proposals, and returns the first that passes
an exact test in `clearing`. No method is trusted to be right. The methods are:

- `clock`, for unit demand;
- `atoms`, for budgets with atoms;
- `complete_path`, for small markets and as the last resort;
- `fast_path` and `soft_path`, for large markets without ties and with them. `floats` holds what these two share.
"""
