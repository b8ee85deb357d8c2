"""The command line. Each command has a module of its name, which passes its options to a public function.

`main` is the entry point. The commands share `flags` (their options), `commands` (their help), `groups` (which imports
only the command that runs) and `output` (where the result goes).
"""
