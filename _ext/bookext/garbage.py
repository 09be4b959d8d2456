"""Collect garbage less often. Sphinx imports this file, and each kernel runs it at its start.

Pages and figures are many small objects, and by default Python looks through them after every 700
new ones, and through all of them once more as it exits.
"""

import atexit
import gc

gc.set_threshold(100_000)
atexit.register(gc.freeze)
