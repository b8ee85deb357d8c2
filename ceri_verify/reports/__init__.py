"""Reports for the terminal, for a browser and for CI. The words of a verdict come from its evidence, not from here.

- `terminal` prints, and `progress_line` shows the work under way.
- `page` fills the HTML `templates` from `glossary`, `overview` and `witness_pictures`. `svg` draws the charts.
- `junit` writes JUnit XML.
- `replays` shows what `replay` found, and `comparison` and `comparison_page` show what `compare` found.
- `saving` chooses the format of a file, and `report_files` finds saved reports.
"""
