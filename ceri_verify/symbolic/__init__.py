"""Z3 encodings and searches."""
