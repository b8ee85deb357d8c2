"""Whether a misreport can pay.

- `strategyproofness` rests on `misreport_search`, which takes each report of a `misreport_space`, runs it in
  `misreports`, and judges its lottery by `comparison`.
- `uniform_strategyproofness` counts CERI-L's `grids`, or else samples seeds and applies the tests in `binomial`.
- `large_market` gives the figures of `scale`, from `replication` and `interim_gain`.
"""
