"""Whether any mechanism has a set of properties.

`search` takes more and more profiles from `domain`, and hands their `requirements` to Z3 in `solving`. `proving` turns
a conflict into a proof. `rules` rechecks the answer from `definitions`, and those two share no logic with the rest.
"""
