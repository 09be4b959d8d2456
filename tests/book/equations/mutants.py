"""Plant every slip of one sign or one symbol in a display, and see whether its check notices.

``python -m tests.book.equations.mutants [page ...]`` puts each symbol of a chapter's covered
displays in each place. The tests try one replacement in each place.
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from tests.book.equations.latex import scan

_OTHER_SIGNS = {
    "+": ["-"],
    "-": ["+", ""],
    "<": [">", r"\le"],
    ">": ["<", r"\ge"],
    r"\le": [r"\ge", "<"],
    r"\ge": [r"\le", ">"],
}
_DROPPED = {"'", "/", "*", "^", r"\infty", r"\sqrt", r"\exp", r"\ln", r"\frac", r"\sum_j"}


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
        before = " ".join(other[0] for other in tokens[max(index - 2, 0) : index])
        after = " ".join(other[0] for other in tokens[index + 1 : index + 3])
        for kind, new in changes:
            head, tail = source[: token.start()], source[token.end() :]
            # A space keeps a letter from running into a command, but would part d from τ.
            joins = head[-1:].isalpha() and not new.startswith("\\") and not before.endswith("d")
            text = head + " " * joins + new + " " * tail[:1].isalpha() + tail
            yield kind, f"{before} [{old} → {new}] {after}".strip(), text


def outcomes(check, pool=None):
    """For each mutant its kind, its description, and whether it is false, refused or unnoticed."""
    displays = check.displays
    for k, display in enumerate(displays):
        for kind, description, text in mutants(display, pool):
            try:
                with np.errstate(all="ignore"):
                    check.run(*displays[:k], replace(display, source=text), *displays[k + 1 :])
            except AssertionError:
                yield kind, description, "false"
            except (ValueError, ArithmeticError):  # unreadable, or an argument out of range
                yield kind, description, "refused"
            else:
                yield kind, description, "unnoticed"


def main(pages):
    from tests.book.equations.pages import PAGES, STILL_TRUE

    counts = Counter()
    for chapter in (PAGES[page] for page in pages or PAGES):
        pool = symbols(*(display for check in chapter.checks for display in check.displays))
        for check in chapter.checks:
            check.run(*check.displays)
            for kind, description, outcome in outcomes(check, pool):
                if outcome == "unnoticed" and description in STILL_TRUE:
                    outcome = "still true"
                elif outcome == "unnoticed":
                    print(f"{check}: {description}")
                counts[outcome, kind] += 1
    for (outcome, kind), count in sorted(counts.items()):
        print(f"{outcome:10} {kind:7} {count:6}")
    return any(outcome == "unnoticed" for outcome, _ in counts)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
