"""Results and reports, with their evidence as typed records. Standard library and the model only.

- `results` holds `Result` and `Report`, which `report_document` reads. `records` has each kind of evidence.
- `telling` derives the story of a result, and `qualifiers` its first line, so that a file cannot claim more than its
  evidence shows.
- `rechecks` holds what the kernel found, and `statistics` the figures of an outcome.
"""
