"""The soft path: large markets with ties."""
