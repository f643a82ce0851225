"""The worst member of a set of signals, and the worst level of the noise, as records grow long."""
