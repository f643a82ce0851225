"""Finding every burst in a recording, with nothing known about it. docs/bursts.md gives the method.

The samples pass through these modules in turn:

    cells → floor → thresholds → strong, weak and quieting → measuring → tidying → keying → joining

`search` runs the middle steps on one stretch, and `tracking` moves along the recording. `finder` is the way
in, and `writing` and `cutting` save the results.
"""
