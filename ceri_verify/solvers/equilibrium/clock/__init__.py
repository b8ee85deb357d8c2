"""Unit demand: a descending clock, on which a good's price is the level of budget at which it runs out."""
