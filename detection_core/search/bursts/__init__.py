"""Finding every burst in a recording, with nothing known about it. docs/bursts.md gives the method.

The samples pass through these modules in turn, which `tracking` moves along the recording:

    cells → floor → regions, boxes and quieting → pieces → grouping
"""
