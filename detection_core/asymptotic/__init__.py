"""How a given rule fares as records grow long: its exponents, its worst case and its SNR wall."""
