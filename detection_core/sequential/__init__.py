"""Tests that add up the evidence one sample at a time: Wald's sequential test and the CUSUM change detector.

`increment` designs what each sample adds, `false_alarms` sets the change detector's threshold, `lengths`
simulates how long the sum runs, and `running` applies it to samples. `detectors` has the two public classes.
docs/sequential.md gives the method.
"""

from .detectors import ChangeDetector, SequentialTest
from .lengths import RunLengths, SumPath
from .running import Run, Verdict, Watch

__all__ = ["ChangeDetector", "Run", "RunLengths", "SequentialTest", "SumPath", "Verdict", "Watch"]
