"""The disks on the real grid, in double-double arithmetic."""
