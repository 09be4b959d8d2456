"""Sharing the result of a slow call between tests, or between a page and its twin."""

from dataclasses import fields, is_dataclass
from functools import wraps

import numpy as np


def remembered(function, by=lambda *arguments, **options: (arguments, options)):
    """Like `functools.cache`, but arrays, lists and dictionaries may be among the arguments.

    The function must give equal results for equal arguments, whatever a test has patched. If only
    a part of the arguments matters, `by` picks it out.
    """
    results = {}

    @wraps(function)
    def remembering(*arguments, **options):
        if (key := _key(by(*arguments, **options))) not in results:
            # Keeping the arguments stops another object from taking over the id of one.
            results[key] = function(*arguments, **options), arguments, options
        return results[key][0]

    return remembering


def _key(value):
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, list | tuple):
        return tuple(map(_key, value))
    if isinstance(value, dict):
        return frozenset((name, _key(each)) for name, each in value.items())
    if is_dataclass(value) and value.__dataclass_params__.eq:
        return type(value), *(_key(getattr(value, field.name)) for field in fields(value))
    return value if value.__hash__ else id(value)
