"""An exception as a few lines of text about the reader's own code."""

import re
import traceback
from collections.abc import Sequence

_FILE = re.compile(r"<cell (\d+)>")
_MOST_LINES = 4
_LONGEST_MESSAGE = 2000  # characters


def file_name(index: int) -> str:
    """The name under which a cell is compiled."""
    return f"<cell {index}>"


def describe(error: BaseException, index: int, sources: Sequence[str]) -> str:
    """The lines of the page that led to an error in cell `index`, and then its message."""
    report = traceback.TracebackException.from_exception(error)
    places = [(frame.filename, frame.lineno) for frame in report.stack]
    message = "".join(report.format_exception_only()).strip()
    if isinstance(error, SyntaxError):
        places.append((error.filename or "", error.lineno))
        message = f"{type(error).__name__}: {error.msg}"
        if (error.text or "").lstrip().startswith(("%", "!")):
            message += ". Commands that start with % or ! work only in a notebook."
    elif isinstance(error, ModuleNotFoundError):  # Pyodide adds advice that does not apply here
        message = f"ModuleNotFoundError: {error.name or error} is not available on this page."
    lines = []
    for file, number in dict.fromkeys(places):
        if number and (cell := _FILE.fullmatch(file)):
            text = "".join(sources[int(cell[1])].split("\n")[number - 1 : number]).strip()
            where = "" if int(cell[1]) == index else " of an earlier cell"
            lines.append(f"Line {number}{where}: {text}")
    message = re.sub(r"^(\w+\.)+(?=\w+:)", "", message)  # the module of the exception's class
    return "\n".join([*lines[-_MOST_LINES:], message[:_LONGEST_MESSAGE]])
