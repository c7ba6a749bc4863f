"""Rational fits to the Matsubara data, in float64. The survey and the smoothers share them."""
