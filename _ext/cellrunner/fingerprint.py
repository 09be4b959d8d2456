"""Telling whether a value that a cell left behind has since been changed in place."""

import dataclasses
import zlib
from collections import deque
from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
from matplotlib.artist import Artist


def fingerprint(value: object, depth: int = 6) -> object:
    """Equal at two moments if the value is as it was. Iterators and drawings never are."""

    def of(*parts: object) -> object:
        return [fingerprint(part, depth - 1) for part in parts] if depth else None

    if isinstance(value, int | float | complex | str | np.number):
        return hash(value), type(value)
    if isinstance(value, Iterator | Artist):
        return object()
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return of(*value.flat)
        return value.shape, zlib.crc32(value.tobytes())
    if isinstance(value, np.random.Generator):
        return repr(value.bit_generator.state)
    if isinstance(value, dict):
        return of(*value, *value.values())
    if isinstance(value, list | tuple | set | deque):
        return of(*value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = [field.name for field in dataclasses.fields(value)]
        return of(*(getattr(value, name, None) for name in fields if not name.startswith("_")))
    if isinstance(value, SimpleNamespace) or type(value).__module__ == "__main__":
        return of(getattr(value, "__dict__", None))
    return id(value)
