"""Structured epidemic models: the package behind the book *Beyond R₀*."""

__version__ = "0.1.0"
