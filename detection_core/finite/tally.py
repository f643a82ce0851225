"""The resumable simulation, which now lives in `simulation`."""

from .simulation import Progress, Tally, run_tally

__all__ = ["Progress", "Tally", "run_tally"]
