"""Finding every burst in a recording, with nothing known about it. docs/bursts.md gives the method.

The samples pass through these modules in turn:

    cells → floor → thresholds → strong, weak and quieting → pieces → joining

`finder` runs them, a stretch of the recording at a time.
"""
