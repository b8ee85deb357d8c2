"""Files as people save them, read and written.

`economies` and `outcomes` are the entrances. They tell the kind of a file, and hand it to `tables`, `preflib`,
`fairpyx` or the model's own reader of JSON. A file that speaks of single goods becomes a `Survey`, and `surveys` turns
that into an economy by the conventions in `options`. `files` reads and writes bytes, and `names` matches spellings.
"""
