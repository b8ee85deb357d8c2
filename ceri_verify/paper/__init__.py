"""The claims of Nguyen, Teytelboym and Vardi, their Table 1, and ceri-verify's own claims about ties.

Start in `claims`, where one `Claim` record declares each, beside the rule that rechecks its evidence. Its test, with
any query to Z3, stands under the same id in the module of the same name in `falsification`. The two are kept apart so
that a rule cannot share code with the search that it checks, and so that `replay` loads neither Hypothesis nor Z3.
"""
