"""Searches for misreports and for further equilibria.

`by_size` asks queries and confirms their models, for conjectures and claims too. `search misreport` has three layers:
`manipulation` poses one query, `misreport_queries` turns the answers into a verdict, and `misreport_runner` shares the
queries among workers.
"""
