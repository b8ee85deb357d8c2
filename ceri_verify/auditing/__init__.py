"""Audits: running a mechanism on economies, and judging what it does.

`api.audit` builds a `Configuration`, opens an `Auditor`, and hands it to one of the `modes`. The mode chooses the
economies, and runs an `EconomyAudit` on each.

- `economy_audit` runs the `subject` within the limits of `sampling`. Code that is not built in runs in `external`.
- `properties` declares the two that only an audit can judge. `faults` gives the verdicts on one, and `agreement`, with
  `other_equilibria`, on the other.
- `findings` shrinks and saves a violation, and `impossibilities` notes where no mechanism could have avoided it.
- `regression` and `scaling` are the commands `replay --mechanism` and `scale`.
"""
