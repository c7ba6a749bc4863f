"""Stage three: one point in each disk, in float64."""
