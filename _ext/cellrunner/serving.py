"""The worker's way into Python: requests and answers as JSON."""

import json
import os
import sys
from collections.abc import Callable
from types import ModuleType


def start(originals: str, report: Callable[[int], object]) -> Callable[[str], str]:
    """Import what every page needs, and return the function that answers a request."""
    os.environ["MPLBACKEND"] = "Agg"
    os.environ["BEYOND_R0_STATIC"] = "1"  # no progress bars: the page has its own line
    from .chapter import Chapter

    main = sys.modules["__main__"] = ModuleType("__main__")  # where pickle looks for classes
    chapter = Chapter(json.loads(originals), vars(main), report)
    methods: dict[str, Callable[..., object]] = {
        "needs": chapter.needs,
        "run": chapter.run,
        "draw": chapter.draw,
    }

    def answer(request: str) -> str:
        arguments = json.loads(request)
        return json.dumps(methods[arguments.pop("method")](**arguments))

    return answer
