"""Compare an inequality with a decision that the package makes."""

from functools import cache

from scipy.optimize import brentq


class Condition:
    """A condition that the package decides, along a family of models in which its answer changes.

    An inequality that is merely true or false at some models could be wrong in many ways. So it
    must change within 0.01% of the place where the package's `verdict` does, and in the same
    direction. `at_equality` is the answer at that place itself.
    """

    def __init__(self, family, between, verdict, scope, *, at_equality):
        @cache
        def cases():
            x = brentq(lambda x: verdict(family(x)) - 0.5, *between, rtol=1e-11)
            around = [family(x * (1 + shift)) for shift in (-1e-4, 1e-4)]
            assert verdict(around[0]) != verdict(around[1])
            return [(scope(m), verdict(m)) for m in around] + [(scope(family(x)), at_equality)]

        self.cases = cases

    def require(self, display, *defined_in_text):
        (statement,) = display
        for scope, expected in self.cases():
            scope = scope.define_from_text(display, *defined_in_text)
            assert scope.holds(statement) == expected, f"{statement}: {scope.sides(statement)}"
