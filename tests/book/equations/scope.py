"""Give the symbols of a formula their values, and see whether it is true."""

import operator
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from tests.book.equations.latex import Unreadable, parse, plain
from tests.book.equations.sampling import gauss, slope

_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "times": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}


@dataclass
class Function:
    """A function with named variables, as in ``Function("t tau", density)``.

    Written without arguments it is taken at the values of those variables. Under an integral
    over one of the scope's `dummies`, or over no named variable, a function of one variable is
    taken at the variable of integration.
    """

    variables: str
    at: Callable


def functions(variables, named):
    return {name: Function(variables, function) for name, function in named.items()}


@dataclass
class Operator:
    """W in W[g]: it takes a function of the age a, and returns a number or a `Function`."""

    on: Callable


def parameters(model, variable=None):
    """A model's fields as symbols: beta1 is "beta_1", and a rate is a function of `variable`."""
    symbols = {}
    for field in fields(model):
        name, value = field.name, getattr(model, field.name)
        name = f"{name[:-1]}_{name[-1]}" if name[-1].isdigit() else name
        symbols[name] = Function(variable, value) if callable(value) else value
    return symbols


class Scope:
    """The values of the symbols, by their plain names. ``scope | {...}`` adds to them.

    Integrals are taken piece by piece between the `edges`, of which the outermost stand for ±∞.
    Two sides are equal if they differ by at most `tolerance` times 0.01 plus their size.
    """

    number, sqrt, exp, ln = map(staticmethod, (np.float64, np.sqrt, np.exp, np.log))

    def __init__(self, symbols, *, edges=(), tolerance=1e-8, dummies=()):
        self.symbols, self.edges, self.tolerance = symbols, np.array(edges), tolerance
        self.functions, self.dummies, self.integrating = _functions(symbols), dummies, None

    def __or__(self, symbols):
        other = copy(self)
        other.symbols = self.symbols | symbols
        other.functions = self.functions.difference(symbols) | _functions(symbols)
        return other

    def __getitem__(self, name):
        if "j" in self.symbols:
            name = name.replace("_j", f"_{self.symbols['j']}")
        if self.symbols.get(name) is None:
            raise Unreadable(f"the symbol {name} has no value")
        return self.symbols[name]

    def value(self, side):
        return self._value(parse(side, self.functions))

    def sides(self, statement):
        return [self.value(side) for side in statement.sides]

    def define(self, name, formula, variables=""):
        """Add the symbol that a formula defines, as a number or as a function of `variables`."""
        if not variables:
            return self | {name: self.given(name, formula)}
        left, *_, side = formula.definition(name).sides
        written = [plain(token.text) for token in left[1:] if token.kind == "name"]
        if written not in ([], variables.split(), ["g", *variables.split()]):  # as in W[g](a)
            raise Unreadable(f"{name} is a function of {variables}, and not of {written}")

        def at(*values):
            return (self | dict(zip(variables.split(), values, strict=True))).value(side)

        return self | {name: Function(variables, at)}

    def define_from_text(self, display, *names, variables=""):
        """Add symbols that the chapter defines in the prose around a display."""
        for name in names:
            self = self.define(name, display.beside(name), variables)
        return self

    def given(self, name, formula):
        """The value that a formula gives to a name."""
        return self.value(formula.definition(name).sides[-1])

    def equal(self, left, right):
        size = 0.01 + np.minimum(np.abs(left), np.abs(right))
        return bool(np.all(np.abs(left - right) <= self.tolerance * size))

    def holds(self, statement):
        if not statement.relations:
            raise Unreadable(f"{statement} states nothing")
        pairs = zip(statement.relations, pairwise(self.sides(statement)), strict=True)
        return all(self._related(relation, *pair) for relation, pair in pairs)

    def require(self, *formulas):
        """Every statement of every formula must be an equation, and true."""
        for formula in formulas:
            for statement in formula:
                assert statement.is_equation, f"{statement} is not an equation"
                assert self.holds(statement), f"{statement} has the sides {self.sides(statement)}"

    def require_bounds(self, display, values):
        """A wrong bound may still be true, so its sides must have these values, and be strict."""
        (statement,) = display
        sides = self.sides(statement)
        assert len(sides) == len(values), f"{statement} has the sides {sides}"
        assert self.equal(np.array(sides), np.array(values)), f"{statement} has the sides {sides}"
        assert not {r"\le", r"\ge"} & set(statement.relations), f"{statement} is not strict"
        assert self.holds(statement), f"{statement} has the sides {sides}"

    def _related(self, relation, left, right):
        if self.equal(left, right):
            return relation not in ("<", ">")
        below, above = relation in ("<", r"\le"), relation in (">", r"\ge")
        return bool((below and np.all(left < right)) or (above and np.all(left > right)))

    def _value(self, tree):
        match tree:
            case ("number", number):
                return self.number(number)
            case ("name", _) | ("slope", _, _) | ("operator", _, _):
                return self._here(self._meaning(tree))
            case (kind, left, right) if kind in _ARITHMETIC:
                return _ARITHMETIC[kind](self._value(left), self._value(right))
            case ("sqrt" | "exp" | "ln" as kind, argument):
                return getattr(self, kind)(self._value(argument))
            case ("sin" | "cos" | "sinh" | "cosh" as kind, argument):
                return getattr(np, kind)(self._value(argument))
            case ("call", function, *arguments):
                function = self._function(function)
                if len(arguments) != len(function.variables.split()):
                    raise Unreadable(f"a function of {function.variables} has other arguments")
                return function.at(*map(self._value, arguments))
            case ("infinity",):
                return np.inf
            case ("sum_j", term):
                return sum((self | {"j": j})._value(term) for j in (1, 2))
            case ("derivative", variables, term):
                return sum(slope(self._in(x, term), self._variable(x)) for x in variables)
            case ("integral", low, high, integrand, x):
                inside = copy(self)
                x = x or "_"
                inside.integrating = x if x in ("_", *self.dummies) else None
                return self._integral(self._value(low), self._value(high), inside._in(x, integrand))
            case ("convolution", left, right):
                f, g, tau = self._in("tau", left), self._in("tau", right), self._variable("tau")
                return self._integral(0.0, tau, lambda s: f(tau - s) * g(s))

    def _meaning(self, tree):
        """A number, a `Function` or an `Operator`, before it is given any arguments."""
        match tree:
            case ("name", name):
                return self[name]
            case ("slope", function, variable):
                return _derivative(self._function(function), variable)
            case ("operator", ("name", name), argument) if isinstance(self[name], Operator):
                return self[name].on(self._in("a", argument))
        raise Unreadable("only an operator takes square brackets")

    def _function(self, tree):
        if not isinstance(function := self._meaning(tree), Function):
            raise Unreadable(f"{tree[1]} is not a function")
        return function

    def _here(self, meaning):
        if isinstance(meaning, Operator):
            raise Unreadable("an operator needs something to act on")
        if not isinstance(meaning, Function):
            return meaning
        variables = meaning.variables.split()
        if self.integrating and len(variables) == 1:
            variables = [self.integrating]
        return meaning.at(*map(self._variable, variables))

    def _variable(self, name):
        if name in self.functions:
            raise Unreadable(f"{name} is not a variable")
        return self[name]

    def _in(self, variable, tree):
        """The tree as a function of one variable."""
        return lambda x: (self | {variable: x})._value(tree)

    def _integral(self, low, high, integrand):
        arrays = [value.shape for value in self.symbols.values() if isinstance(value, np.ndarray)]
        low = np.broadcast_to(low, np.broadcast_shapes(np.shape(low), np.shape(high), *arrays))
        nodes, weights = gauss(low, high, self.edges)
        return (weights * integrand(nodes)).sum(axis=0)


def _functions(symbols):
    names = {name for name, value in symbols.items() if isinstance(value, Function | Operator)}
    return frozenset(names | {name.replace("_1", "_j") for name in names})


def _derivative(function, variable):
    """By the named variable; a prime stands for the first."""
    variables = function.variables.split()
    if variable and variable not in variables:
        raise Unreadable(f"a function of {function.variables} has no derivative by {variable}")
    k = variables.index(variable) if variable else 0

    def at(*values):
        return slope(lambda x: function.at(*values[:k], x, *values[k + 1 :]), values[k])

    return Function(function.variables, at)
