"""Fits that know no grid, and the gate that blends them, in float64."""
