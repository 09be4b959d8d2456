"""The formulas of "Your own model", against the classes in that page's own cells."""

import ast
import re
from dataclasses import asdict, dataclass
from functools import cache
from types import SimpleNamespace

import numpy as np

import beyond_r0
from tests.book.equations import pertussis
from tests.book.equations.chapter import Chapter
from tests.book.equations.sampling import nodes, through
from tests.book.equations.scope import Scope, functions, parameters

CHAPTER = Chapter("own-model")


def class_on_the_page(name):
    cells = re.findall(r"^```\{code-cell\} ipython3\n(.*?)^```$", CHAPTER.text, re.S | re.M)
    (cell,) = (cell for cell in cells if f"class {name}(" in cell)
    classes = [node for node in ast.parse(cell).body if isinstance(node, ast.ClassDef)]
    namespace = {name: getattr(beyond_r0, name) for name in beyond_r0.__all__}
    namespace |= {"dataclass": dataclass, "__name__": __name__}
    exec(ast.unparse(ast.Module(classes, [])), namespace)
    return namespace[name]


@cache
def sirs():
    model = class_on_the_page("SIRS")(beta=2.3, gamma=0.71, mu=0.13, omega=1.9)
    edges = model.omega * np.arange(4)
    run = model.simulate(nodes(edges), S=0.83, I=0.17, rtol=1e-10)
    courses = {"S": run.S, "I": run.I, "lambda": run.force}
    symbols = functions("t", {name: through(edges, values) for name, values in courses.items()})
    return Scope(parameters(model) | symbols | {"t": 2.9, "R_0": model.R0}, tolerance=1e-6)


@CHAPTER.each("S' =", r"$R_0 = \beta")
def fixed_immunity(display):
    sirs().require(display)


@cache
def boosted():
    model = class_on_the_page("Boosted")(**asdict(pertussis.MODEL), epsilon=1.9, eta=0.83)
    return pertussis.courses(model) | {"varepsilon": model.epsilon}


@CHAPTER.each("v' =")
def boosting(display):
    """The dots are the rate that `Pertussis` gives to the share on the left."""
    scope = boosted()
    shares = {name: scope[symbol].at(scope["t"]) for symbol, name in pertussis.SYMBOLS.items()}
    rates = pertussis.MODEL.equations(SimpleNamespace(**shares), scope["lambda"].at(scope["t"]))
    inherited = {f"{symbol}'": rates[name] for symbol, name in pertussis.SYMBOLS.items()}
    for statement in display:
        (scope | {"dots": inherited.get(statement.subject, np.nan)}).require([statement])
