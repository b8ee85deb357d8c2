"""Adapters for outside mechanisms, and the audits that run them."""
