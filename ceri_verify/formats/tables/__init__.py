"""Tables that people keep or export: of preferences, of results and of capacities.

No table says what its columns mean, so each is read in the same four steps.

1. `loading` turns a file into a `Table` of text cells.
2. A `Column` gives the evidence: the words of its header (`vocabulary`), and what its cells are like (`cells`).
   A rule selects `Columns` by that evidence, and gives them a role in a `Reading`. An option that states the role comes
   before any rule.
3. Where a column may have two roles, the rule takes the likelier one and records a doubt, with the options that state
   it. `doubts` reads the table again with those options, and then raises all the doubts as one question. Nothing is
   returned from a reading that has a doubt, so the likelier role is only ever a proposal.
4. The cells are read by their roles, in `preferences`, `results` or `capacities`.

To teach it a new kind of table, first try a word in `vocabulary`. If a table is misread, add a reason for doubt, as in
`preferences.objections`, before you add a rule that decides.
"""
