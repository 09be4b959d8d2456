"""What one cell does with the chapter's names, read from its text alone."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field

STYLE = "<style>"  # matplotlib's settings, which pass from cell to cell as a name does
ANY = "*"  # what `from module import *` may bind

# Methods that change their object: those of containers, arrays and random generators.
_CHANGING = {
    *("add", "append", "clear", "discard", "extend", "insert", "pop", "popitem", "remove"),
    *("reverse", "setdefault", "sort", "update", "fill", "resize"),
    *("binomial", "choice", "exponential", "integers", "lognormal", "normal", "permutation"),
    *("poisson", "random", "seed", "shuffle", "standard_normal", "uniform"),
}
# Functions that change their first argument.
_IN_PLACE = {"copyto", "fill_diagonal", "next", "put", "setattr", "shuffle"}
_STYLING = ("rcParams", "rcParams.update", "style.use", "plt.rc", "rcdefaults", "book_style")


@dataclass
class Names:
    """The names that a piece of code shares with the code around it.

    Attributes
    ----------
    reads
        Used before the code itself has bound them.
    binds, may_bind
        Bound or deleted on every path, and on at least one. A loop is taken to run.
    changes
        Those of `reads` whose objects are changed in place.
    receivers
        Like `changes`, unless the name is a module: ``xs.sort()`` changes, ``np.sort(xs)`` not.
    late_reads, late_changes
        Read and changed by its functions, whenever those are called.
    """

    reads: set[str] = field(default_factory=set)
    binds: set[str] = field(default_factory=set)
    may_bind: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)
    changes: set[str] = field(default_factory=set)
    receivers: set[str] = field(default_factory=set)
    late_reads: set[str] = field(default_factory=set)
    late_changes: set[str] = field(default_factory=set)
    late_receivers: set[str] = field(default_factory=set)


def names_in(source: str) -> Names:
    """Read a cell. Raises `SyntaxError` if it is not Python."""
    reader = _Reader()
    reader.read(ast.parse(source).body)
    return reader.names


def _root(node: ast.AST) -> str | None:
    """The `a` of ``a.b[c].d``."""
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node.id if isinstance(node, ast.Name) else None


class _Reader(ast.NodeVisitor):
    """Walks one scope in the order in which Python would run it."""

    def __init__(self, bound: Iterable[str] = ()) -> None:
        self.names = Names(binds=set(bound))
        self.globals: set[str] = set()
        self._aliases: dict[str, str] = {}  # after `b = a[0]`, a change to b is one to a

    def read(self, nodes: Iterable[ast.AST | None]) -> None:
        for node in filter(None, nodes):
            self.visit(node)

    def _use(self, name: str) -> None:
        if name not in self.names.binds:
            self.names.reads.add(name)

    def _bind(self, name: str | None) -> None:
        if name:
            self.names.binds.add(name)
            self.names.may_bind.add(name)
            self._aliases.pop(name, None)

    def _outer(self, node: ast.AST) -> set[str]:
        """The name from outside, if any, through which an expression reaches its object."""
        name = _root(node)
        if name is None:
            return set()
        return {self._aliases[name]} if name in self._aliases else {name} - self.names.binds

    def _branches(self, *paths: Iterable[ast.AST]) -> None:
        before, after = self.names.binds, []
        for path in paths:
            self.names.binds = set(before)
            self.read(path)
            after.append(self.names.binds)
        self.names.binds = set.intersection(*after)

    def _note_styling(self, node: ast.AST) -> None:
        if ast.unparse(node).endswith(_STYLING):
            self.names.changes.add(STYLE)

    def visit_Name(self, node: ast.Name) -> None:
        if not isinstance(node.ctx, ast.Store):
            self._use(node.id)
        if not isinstance(node.ctx, ast.Load):
            self._bind(node.id)

    def visit_Attribute(self, node: ast.Attribute | ast.Subscript) -> None:
        self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            self.names.changes |= self._outer(node)
            self._note_styling(node.value)

    visit_Subscript = visit_Attribute

    def visit_Call(self, node: ast.Call) -> None:
        self.generic_visit(node)
        self._note_styling(node.func)
        if isinstance(node.func, ast.Attribute) and node.func.attr in _CHANGING:
            direct = isinstance(node.func.value, ast.Name)
            (self.names.receivers if direct else self.names.changes).update(self._outer(node.func))
        if node.args and ast.unparse(node.func).rpartition(".")[2] in _IN_PLACE:
            self.names.changes |= self._outer(node.args[0])

    def visit_Assign(self, node: ast.Assign) -> None:
        outer = self._outer(node.value)
        self.read([node.value, *node.targets])
        for target in node.targets:
            if outer and isinstance(target, ast.Name):
                (self._aliases[target.id],) = outer

    def visit_AnnAssign(self, node: ast.AnnAssign) -> None:
        self.read([node.annotation, node.value, node.target if node.value else None])

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        if isinstance(node.target, ast.Name):
            self._use(node.target.id)
        self.read([node.value, node.target])

    def visit_NamedExpr(self, node: ast.NamedExpr) -> None:
        self.read([node.value, node.target])

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> None:
        for alias in node.names:
            name = alias.asname or alias.name.partition(".")[0]
            if "." in alias.name and not alias.asname:  # it adds to what earlier imports loaded
                self._use(name)
            self._bind(name)
            self.names.imports.add(name)

    visit_ImportFrom = visit_Import

    def visit_Global(self, node: ast.Global) -> None:
        self.globals.update(node.names)

    def visit_For(self, node: ast.For) -> None:
        self.read([node.iter, node.target, *node.body, *node.orelse])

    def visit_If(self, node: ast.If | ast.While) -> None:
        self.visit(node.test)
        self._branches(node.body, node.orelse)

    visit_While = visit_If

    def visit_Try(self, node: ast.Try) -> None:
        self._branches([*node.body, *node.orelse], *([handler] for handler in node.handlers))
        self.read(node.finalbody)

    def visit_Match(self, node: ast.Match) -> None:
        self.visit(node.subject)
        self._branches([], *([case] for case in node.cases))

    def visit_ExceptHandler(self, node: ast.ExceptHandler | ast.MatchAs | ast.MatchStar) -> None:
        self._bind(node.name)
        self.generic_visit(node)

    visit_MatchAs = visit_MatchStar = visit_ExceptHandler

    def visit_ListComp(
        self, node: ast.ListComp | ast.SetComp | ast.GeneratorExp | ast.DictComp
    ) -> None:
        before = set(self.names.binds)
        for loop in node.generators:
            self.visit(loop.iter)
            self.names.binds |= {n.id for n in ast.walk(loop.target) if isinstance(n, ast.Name)}
            self.read(loop.ifs)
        self.read([node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt])
        self.names.binds = before

    visit_SetComp = visit_GeneratorExp = visit_DictComp = visit_ListComp

    def visit_Lambda(self, node: ast.Lambda | ast.FunctionDef | ast.AsyncFunctionDef) -> None:
        self.visit(node.args)  # the defaults and annotations
        given = node.args
        parameters = [*given.posonlyargs, *given.args, *given.kwonlyargs, given.vararg, given.kwarg]
        inner = _Reader(parameter.arg for parameter in parameters if parameter)
        inner.read(node.body if isinstance(node.body, list) else [node.body])
        found = inner.names
        local = (found.binds | found.may_bind) - inner.globals
        self.names.late_reads |= (found.reads | found.late_reads) - local
        self.names.late_changes |= (found.changes | found.late_changes | inner.globals) - local
        self.names.late_receivers |= (found.receivers | found.late_receivers) - local

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.AsyncFunctionDef) -> None:
        self.read([*node.decorator_list, node.returns])
        self.visit_Lambda(node)
        self._bind(node.name)

    visit_AsyncFunctionDef = visit_FunctionDef

    def visit_ClassDef(self, node: ast.ClassDef) -> None:
        self.read([*node.decorator_list, *node.bases, *node.keywords])
        outside = set(self.names.binds), set(self.names.may_bind)
        self.read(node.body)
        self.names.binds, self.names.may_bind = outside
        self._bind(node.name)
