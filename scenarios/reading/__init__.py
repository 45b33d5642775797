"""Files as people save them, read as data alone."""
