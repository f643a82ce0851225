"""The third step: estimate the signal from a series, an autocorrelation or a spectrum."""
