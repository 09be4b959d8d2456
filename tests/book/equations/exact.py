"""Read a chapter's formulas as sympy expressions, for derivations that hold for all parameters."""

import sympy as sp

from tests.book.equations.scope import Scope


class Exact(Scope):
    """A scope whose symbols are expressions. It takes neither integrals nor derivatives."""

    number, sqrt, exp, ln = map(staticmethod, (sp.Integer, sp.sqrt, sp.exp, sp.log))

    @classmethod
    def of(cls, *symbols):
        return cls({symbol.name: symbol for symbol in symbols})

    def gap(self, statement):
        """The first side minus the last."""
        return self.value(statement.sides[0]) - self.value(statement.sides[-1])
