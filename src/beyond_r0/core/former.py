"""Keeping a published import working after its module has moved."""

import sys
from types import ModuleType


def keep_modules(package: str, **former: ModuleType) -> None:
    """Let each keyword, as a module of `package`, stand for the module that now holds its names."""
    for name, module in former.items():
        sys.modules[f"{package}.{name}"] = module
        setattr(sys.modules[package], name, module)
