"""The process in which a Python function under test runs, so that nothing it does can stop the audit.

`serving` reads requests, `batch` makes the calls that answer one, and `replies` turns what they return into JSON.
"""
