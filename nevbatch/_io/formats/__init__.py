"""One reader for each program's files."""
