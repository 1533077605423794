"""Windows of samples into spectra."""
