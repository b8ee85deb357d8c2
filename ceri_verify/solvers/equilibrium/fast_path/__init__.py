"""The fast path: large markets without ties."""
