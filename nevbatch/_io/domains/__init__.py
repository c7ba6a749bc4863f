"""Data in imaginary time or Legendre coefficients, and their map to Matsubara frequencies."""
