"""Whether the stated errors of `reduced_spectra` are true, and the constants behind them."""
