"""Tables of preferences."""
