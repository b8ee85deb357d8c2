"""The complete path: exact pivoting, which always ends at an equilibrium but is quick only in small markets."""
