"""Plant every slip of one sign or one symbol in a display, and see whether its check notices.

``python -m tests.book.equations.mutants [page ...]`` puts each symbol of a chapter's covered
displays in each place. The tests try one replacement in each place.
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from tests.book.equations.latex import scan
from tests.book.equations.pages import PAGES

# These mutants are as true as the formula that they come from.
STILL_TRUE = {
    # Twice something vanishes just when it does.
    "I , [I → 2I] ( h",
    "1 , [f → 2f] ( -",
    ") = [f → 2f] ' (",
    "0 , [f → 2f] ( 0",
    r"} \text{at } [M → 2M] = 0",
    "0 , [W → 2W] ' (",
    ") = [W → 2W] ( H",
    ") = [W → 2W] ' (",
    "[I → 2I] ' =",  # the package has only the steady states of the primer's toy model
    # The variable of integration has another name.
    r"s_2^\circ d [\tau → a] , w_5",
    r"s_2^\circ d [\tau → b] , w_5",
    r"i_1 d [b → \tau] + k",
    "i_1 d [b → a] + k",
    r"i_2 d [b → \tau]",
    "i_2 d [b → a]",
    # The two symbols are equal where the formula applies.
    "[R_0 → r] = r",
    r"[s^* → s] = \frac",
    r"1 + [s → s^*] k \Delta Q",
    "1 - [s → s^*] ) k",
    "} { [R_0 → R_0^*] } ,",
    r"} { [R_0 → \mathcal R] } ,",
    "1 / [R_0 → R_0^*] } {",
    r"1 / [R_0 → \mathcal R] } {",
    r"{ \kappa [b_0 → D] } )",
    "0 , [W → q] ' (",
    ") = [W → q] ' (",
    "h ( [I → w_t] + S",
    "[w_t → I] = w_{xx}",
}

_OTHER_SIGNS = {
    "=": ["<", r"\le"],
    "+": ["-", ""],
    "-": ["+", ""],
    "<": [">", r"\le"],
    ">": ["<", r"\ge"],
    r"\le": [r"\ge", "<"],
    r"\ge": [r"\le", ">"],
}
_DROPPED = {"'", "/", "*", "^", r"\infty", r"\sqrt", r"\exp", r"\ln", r"\frac", r"\sum_j"}
_DROPPED |= {r"\sin", r"\cos", r"\sinh", r"\cosh"}


def symbols(*displays):
    found = (m for display in displays for m in scan(display.source))
    return sorted({m[0] for m in found if m.lastgroup in ("name", "derivative")})


def mutants(display, pool=None):
    """The kind, the description and the text of each mutant.

    A symbol is replaced by each of the `pool`, or else by the next one of its own display.
    """
    source, own = display.source, symbols(display)
    tokens = scan(source)
    for index, token in enumerate(tokens):
        old, changes = token[0], []
        if old in _OTHER_SIGNS:
            changes = [("sign", new) for new in _OTHER_SIGNS[old]]
        elif token.lastgroup == "digit":
            changes = [("number", str((int(old) + 1) % 10)), ("drop", "")]
        elif old in own:
            others = pool or [own[(own.index(old) + 1) % len(own)]]
            changes = [*(("swap", new) for new in others if new != old), ("drop", "")]
        elif old in _DROPPED:
            changes = [("drop", "")] + [("number", "1")] * (old == r"\infty")
        if token.lastgroup == "name":
            changes.append(("double", f"2{old}"))
        before = " ".join(other[0] for other in tokens[max(index - 2, 0) : index])
        after = " ".join(other[0] for other in tokens[index + 1 : index + 3])
        for kind, new in changes:
            head, tail = source[: token.start()], source[token.end() :]
            # A space keeps a letter from running into a command, but would part d from τ.
            joins = head[-1:].isalpha() and not new.startswith("\\") and not before.endswith("d")
            text = head + " " * joins + new + " " * tail[:1].isalpha() + tail
            yield kind, f"{before} [{old} → {new}] {after}".strip(), text


def outcomes(check, pool=None):
    """For each mutant its kind, its description, and what became of it.

    It is "false", "refused" because it has no meaning, "still true", or else "unnoticed".
    """
    for formulas in {tuple(f.source for f in case): case for case in check.cases}.values():
        for k, formula in enumerate(formulas):
            for kind, description, text in mutants(formula, pool):
                try:
                    with np.errstate(all="ignore"):
                        check.run(*formulas[:k], replace(formula, source=text), *formulas[k + 1 :])
                except AssertionError:
                    outcome = "false"
                except (ValueError, ArithmeticError):  # unreadable, or an argument out of range
                    outcome = "refused"
                else:
                    outcome = "still true" if description in STILL_TRUE else "unnoticed"
                yield formula, kind, description, outcome


def main(pages):
    counts = Counter()
    for chapter in (PAGES[page] for page in pages or PAGES):
        pool = symbols(*(f for check in chapter.checks for case in check.cases for f in case))
        for check in chapter.checks:
            check()
            for formula, kind, description, outcome in outcomes(check, pool):
                if outcome == "unnoticed":
                    print(f"{check}: {description}")
                where = "numbered" if formula.tag else "displayed" if formula.displayed else "prose"
                counts[where, kind, outcome] += 1
    for (where, kind, outcome), count in sorted(counts.items()):
        print(f"{where:10} {kind:8} {outcome:10} {count:6}")
    return any(outcome == "unnoticed" for *_, outcome in counts)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
