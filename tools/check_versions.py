"""Fail unless Python finds exactly the versions pinned in a requirements file.

python tools/check_versions.py tools/oldest.txt
"""

import re
import sys
from importlib.metadata import version
from pathlib import Path

if __name__ == "__main__":
    for name, pinned in re.findall(r"(?m)^([\w-]+)==(\S+)", Path(sys.argv[1]).read_text()):
        if version(name) != pinned:
            sys.exit(f"{name} must be version {pinned}, got {version(name)}")
        print(name, pinned)
