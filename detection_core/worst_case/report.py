"""Moved."""


def assess(scenarios, detector, noise, worst_level):
    return detector._assess(scenarios, noise)
