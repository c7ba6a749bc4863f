"""Results in the formats of other programs: one file for each, with its own conventions."""
