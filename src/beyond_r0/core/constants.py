"""The numerical constants that more than one method needs."""

COMPLEX_STEP = 1e-100
"""The h of f′(x) = Im f(x + ih) / h. Nothing is subtracted, so it can be far below rounding."""

EQUAL = 1e-14
"""Two numbers this close, relative to their size, count as equal: rounding moves them that far."""

GONE = 60.0
"""A cumulative hazard beyond which nobody is left: exp(−60) is 1e-26."""

ROUNDING = 2.0**-52
"""The distance from 1 to the next float."""
