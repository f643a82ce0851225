"""Seeded noise and bursts with known truth, for testing and measuring the search for bursts."""

import numpy as np
from scipy import signal

# Filters that colour white noise, as second-order sections.
COLOURS = {
    "white": None,
    "red, a = 0.9": signal.tf2sos([1], [1, -0.9]),
    "red, a = 0.999": signal.tf2sos([1], [1, -0.999]),
    "resonance, 0.99": signal.tf2sos([1], [1, -2 * 0.99 * np.cos(1), 0.99**2]),
    "resonance, 0.9995": signal.tf2sos([1], [1, -2 * 0.9995 * np.cos(1), 0.9995**2]),
    "low-pass, order 10": signal.butter(10, 0.3, output="sos"),
    "narrow band": signal.ellip(6, 1, 70, [0.2, 0.26], "bandpass", output="sos"),
}


def noise(rng, count, iq=True, colour="white"):
    """Gaussian noise of power 1."""
    settling = 0 if COLOURS[colour] is None else 20_000
    x = rng.standard_normal((count + settling) * (1 + iq), np.float32)
    x = x.view(np.complex64) if iq else x
    if settling:
        x = signal.sosfilt(COLOURS[colour], x)[settling:].astype(x.dtype)
    return x / x.std()


def burst(rng, count, centre, width, snr_db, iq=True):
    """Gaussian noise in a band, or a tone if `width` is 0. Its SNR in that band is over white noise."""
    x = np.ones(count, complex)
    if width:
        spectrum = rng.standard_normal(2 * count).view(complex)
        x = np.fft.ifft(spectrum * (np.abs(np.fft.fftfreq(count)) <= width / 2))
    x *= np.exp(2j * np.pi * (centre * np.arange(count) + rng.random()))
    x = x if iq else x.real
    share = (width or 1 / 64) * (1 if iq else 2)
    return x * np.sqrt(10 ** (snr_db / 10) * share / np.mean(np.abs(x) ** 2))


def scene(rng, count, bursts, iq=True, colour="white"):
    """Noise with bursts, each given as (start, stop, centre, width, snr_db)."""
    x = noise(rng, count, iq, colour)
    for start, stop, *rest in bursts:
        x[start:stop] += burst(rng, stop - start, *rest, iq)
    return x


def keyed(rng, start, unit, pulses, centre, snr_db):
    """The pulses of a message, which are one or two units long and one or two apart."""
    bursts = []
    for _ in range(pulses):
        on, off = unit * rng.integers(1, 3, 2)
        bursts.append((start, start + on, centre, 0, snr_db))
        start += on + off
    return bursts
