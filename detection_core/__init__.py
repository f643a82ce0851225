"""Detecting a correlated Gaussian signal in white noise (Sung, Tong and Poor, 2005).

Conventions: samples are real, or circular complex for an I/Q signal; a signal has unit variance, and is
then scaled by the SNR, in dB of power over the noise's; the noise is white with variance 1 unless a `Noise`
says otherwise; spectra are two-sided with mean 1, over ω in rad/sample; logs are natural, so exponents are
in nats a sample. A detector whitens the noise, and decides "signal" when yᴴQy reaches its threshold. Bad
arguments raise `InputError`, which is a ValueError.
"""

from lazy_loader import attach_stub

# The public names are listed in __init__.pyi.
__getattr__, __dir__, _names = attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("reading", "recordings", "sequential", "studies")]
