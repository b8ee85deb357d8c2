"""Tables of results, which are read against an economy, so the names in the cells tell most of the roles.

`reader` turns a table the right way round, finds the `roles` of its columns, and builds the outcome.
`writing` saves an assignment as such a table.
"""
