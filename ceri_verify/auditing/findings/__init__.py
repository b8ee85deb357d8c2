"""What becomes of a violation: `minimisation` audits the simpler economies of `shrinking`, and `saving` writes it."""
