"""Moved to `ThresholdCriterion`."""

from .hypothesis import ThresholdCriterion

needless = ThresholdCriterion.needless
