"""Node selection, the Pick test and the Schur coefficients, in ball arithmetic."""
