"""Fits of a matrix as a whole. Every step commutes with a unitary change of basis."""
