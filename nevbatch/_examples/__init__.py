"""Model spectra in closed form, and sample data made from them."""
