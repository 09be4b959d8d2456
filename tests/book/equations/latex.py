r"""Read the chapters' LaTeX into trees, and refuse whatever is not understood.

sympy's parsers do not serve: they take ``\mu(1 - S)`` for a call, ``R^{(2)}`` for a square and
``\hat H`` for a product, all without a word. The grammar here is

    formula   = statement {"," statement}
    statement = sum {relation sum}
    sum       = [sign] term {sign term}
    term      = factor {factor} ["/" factor]
    factor    = atom ["^" argument] ["*" factor]

Line breaks and spacing mean nothing, with one exception: a bracket that touches the name of a
function holds its arguments. A name loses its backslashes and braces, so that ``\hat\Gamma``,
``s_1^\circ`` and ``R_\text{abs}`` become "hat Gamma", "s_1^circ" and "R_abs".
"""

import re
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

INEQUALITIES = {"<", ">", r"\le", r"\ge"}
RELATIONS = {"=", ":=", r"\approx", r"\propto", *INEQUALITIES}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_GREEK = (
    "alpha|beta|gamma|delta|varepsilon|eta|theta|kappa|lambda|mu|nu|rho|sigma|tau|varphi|chi|psi|"
    "omega|xi|zeta|phi|Gamma|Delta|Lambda|Pi|Phi|Psi|Omega|dots"
)
_LETTER = rf"(?:\\(?:{_GREEK})(?![a-zA-Z])|[a-zA-Z])"
_TOKEN = re.compile(
    rf"""
    (?P<layout> \s+ | & | \{{\}} | \\[\\,;!] | \\q?quad | \\textstyle | \\[bB]igg?[lr]
        | \\(?:begin|end)\{{(?:aligned|gathered)\}} | \\tag\*?\{{.*?\}}
        | [.;](?=\s*(?:\\end|\\tag|$)) )
  | (?P<derivative> \\partial_{_LETTER} | \\mathcal\{{D\}} )
  | (?P<name> \(\\partial\\Phi\[0\]\\,x\)
        | (?:\\(?:hat|bar|tilde|mathcal|underline)\s* | \\Delta\ (?=[A-Z]))? {_LETTER}
          (?:_(?:\d | \\text\{{\w+\}} | \{{\w+\}} | {_LETTER}))?
          (?:\^(?:\\circ | \* | U | \{{\(\d\)\}}))? )
  | (?P<digit> \d )
  | (?P<other> := | \\sum_j | \\text\{{at\ \}} | \\[a-zA-Z]+ | . )
    """,
    re.VERBOSE,
)


class Unreadable(ValueError):
    """The formula is malformed, or uses a symbol or a notation that has no meaning here."""


class Token(NamedTuple):
    kind: str
    text: str
    touches: bool  # whether nothing stands between it and the token before


def scan(source):
    """The matches of everything in the source that is not layout."""
    return [match for match in _TOKEN.finditer(source) if match.lastgroup != "layout"]


@lru_cache(maxsize=1000)
def plain(name):
    name = re.sub(r"\\(hat|bar|tilde|mathcal|underline)\s*", r"\1 ", name)
    return re.sub(r"\\text|\\,|[\\{}]", "", name)


class Statement(NamedTuple):
    """A chain such as a = b < c. Each side is a tuple of tokens, to be parsed when it is needed."""

    sides: tuple
    relations: tuple

    def __str__(self):
        sides = (" ".join(token.text for token in side) for side in self.sides)
        return " ".join(map(" ".join, zip(sides, [*self.relations, ""], strict=True)))

    @property
    def is_equation(self):
        return bool(self.relations) and not INEQUALITIES.intersection(self.relations)

    @property
    def subject(self):
        """The name, with any primes, that stands alone or with its arguments on the left."""
        texts = [token.text for token in self.sides[0]]
        if not (texts and self.relations):
            return None
        primes = len(list(takewhile("'".__eq__, texts[1:])))
        arguments = texts[1 + primes :]
        if arguments and not (arguments[0] in ("(", "[") and arguments[-1] in (")", "]")):
            return None
        return plain(texts[0]) + "'" * primes


@lru_cache(maxsize=1000)
def statements(source):
    """Split a formula at the commas and relations that are outside all brackets."""
    found, sides, relations, depth, end = [], [[]], [], 0, None
    for match in scan(source):
        text = match[0]
        depth += (text in _CLOSING) - (text in _CLOSING.values())
        if depth == 0 and text in (",", r"\text{at }"):
            found.append((sides, relations))
            sides, relations = [[]], []
        elif depth == 0 and text in RELATIONS:
            sides.append([])
            relations.append(text)
        else:
            sides[-1].append(Token(match.lastgroup, text, match.start() == end))
        end = match.end()
    found += [(sides, relations)] * (sides != [[]])
    return tuple(Statement(tuple(map(tuple, s)), tuple(r)) for s, r in found)


@lru_cache(maxsize=1000)
def parse(side, functions):
    """The tree of one side, as nested tuples. `functions` are the names that take arguments."""
    parser = _Parser(side, functions)
    tree = parser.sum()
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, tokens, functions):
        self.left = [Token("end", "", False)] * 2 + [*reversed(tokens)]
        self.functions, self.integrals = functions, 0

    @property
    def next(self):
        return self.left[-1]

    def take(self, *texts):
        return self.left.pop() if self.next.text in texts else None

    def expect(self, text):
        if not self.take(text):
            raise Unreadable(f"expected {text or 'the end'}, got {self.next.text or 'the end'}")

    def sum(self):
        tree = ("-", ("number", 0), self.term()) if self.take("-") else self.term()
        while sign := self.take("+", "-"):
            tree = (sign.text, tree, self.term())
        return tree

    def term(self):
        tree = self.factor()
        while self.next.text not in ("", ",", "+", "-", "/", ")", "]", "}"):
            if self.integrals and self.next.text == "d" and self.left[-2].touches:
                break
            tree = ("times", tree, self.factor())
        return ("/", tree, self.factor()) if self.take("/") else tree  # a/bc is refused

    def factor(self):
        tree = self.atom()
        if self.take("^"):
            power = self.argument()
            tree = ("exp", power) if tree == ("name", "e") else ("^", tree, power)
        return ("convolution", tree, self.factor()) if self.take("*") else tree

    def argument(self):
        """What TeX takes as an argument: a group in braces, or one symbol."""
        if self.next.text in ("{", r"\infty"):
            return self.atom()
        kind, text, _ = self.left.pop()
        if kind not in ("digit", "name"):
            raise Unreadable(f"expected an argument, got {text or 'the end'}")
        return ("number", int(text)) if kind == "digit" else ("name", plain(text))

    def atom(self):
        kind, text, _ = self.left.pop()
        if kind == "name":
            return self.named(plain(text))
        if kind == "digit":
            while self.next.kind == "digit":
                text += self.left.pop().text
            return ("number", int(text))
        if kind == "derivative":
            by = ("t", "a") if text == r"\mathcal{D}" else (plain(text).removeprefix("partial_"),)
            return ("derivative", by, self.factor())
        if text in _CLOSING:
            tree = self.sum()
            self.expect(_CLOSING[text])
            if text != "{" and tree[0] == "number":
                raise Unreadable("a number in brackets has lost its function")
            return tree
        match text:
            case r"\infty":
                return ("infinity",)
            case r"\frac":
                return ("/", self.argument(), self.argument())
            case r"\sqrt":
                return ("sqrt", self.argument())
            case r"\exp" | r"\ln" | r"\sum_j":
                return (plain(text), self.factor())
            case r"\sin" | r"\cos" | r"\sinh" | r"\cosh":
                tree = self.factor()
                while self.next.kind == "name" and self.next.touches:  # as in cos kx
                    tree = ("times", tree, self.factor())
                return (plain(text), tree)
            case r"\int":
                return self.integral()
        raise Unreadable(f"unexpected {text or 'end'}")

    def named(self, name):
        """A symbol, perhaps with primes. S_t and S_{xx} are derivatives if S is a function."""
        base, _, letters = name.partition("_")
        tree, function = ("name", name), name in self.functions
        if not function and base in self.functions and re.fullmatch("[tx]+", letters):
            tree, function = ("name", base), True
            for letter in letters:
                tree = ("slope", tree, letter)
        while self.take("'"):
            name += "'"
            primed = function and name not in self.functions
            tree = ("slope", tree, None) if primed else ("name", name)
            function |= name in self.functions
        if function and self.next.touches and self.take("["):
            tree = ("operator", tree, self.sum())
            self.expect("]")
        elif function and self.next.touches and self.take("("):
            tree = ("call", tree, self.sum())
            while self.take(","):
                tree += (self.sum(),)
            self.expect(")")
        return tree

    def integral(self):
        """Without limits it runs from 0 to ∞. That of a lone name may omit its variable."""
        low, high = ("number", 0), ("infinity",)
        if self.take("_"):
            low = self.argument()
            self.expect("^")
            high = self.argument()
        self.integrals += 1
        integrand = self.term()
        self.integrals -= 1
        match integrand:
            case ("/", ("times", ("name", "d"), ("name", x)), below):
                return ("integral", low, high, ("/", ("number", 1), below), x)
        if integrand[0] == "name" and self.next.text != "d":
            return ("integral", low, high, integrand, None)
        self.expect("d")
        if self.next.kind != "name":
            raise Unreadable("d must be followed by the variable of integration")
        return ("integral", low, high, integrand, plain(self.left.pop().text))
