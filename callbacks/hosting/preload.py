"""What the library imports only when it first needs it.

A server imports these before it forks. Its processes then share them, and no user waits for an import.
"""

import scipy.ndimage
import scipy.optimize
import scipy.signal  # noqa: F401
