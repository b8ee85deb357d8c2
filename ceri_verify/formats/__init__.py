"""Files as people save them, read and written."""
