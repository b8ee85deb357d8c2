"""The reference CERI solver."""
