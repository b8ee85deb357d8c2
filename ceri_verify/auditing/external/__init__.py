"""Mechanisms that are not built in: Python functions, fairpyx algorithms and programs.

`adapters` opens one as a `mechanism`: one of the `functions`, which runs in a `worker`, or one of the `programs`.
`aggregation` combines its replies into an outcome, after `declarations` has set aside what they claim for themselves.
"""
