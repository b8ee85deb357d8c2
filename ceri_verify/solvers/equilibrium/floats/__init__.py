"""Demand and the adjustment of prices in floating point, as the fast path and the soft path share them."""
