"""``python -m beyond_r0`` is the ``beyond-r0`` command, for when scripts are not on the PATH."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
