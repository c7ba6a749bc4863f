"""From Matsubara data to spectra. It knows nothing of files or processes."""
