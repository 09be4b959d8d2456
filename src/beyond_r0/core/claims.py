"""The claim record: a statement, a verdict, and an experiment that could contradict it."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from .tables import escape_markdown

SEED = 20260


class Verdict(StrEnum):
    """What the book concludes about a statement."""

    HOLDS = "holds"
    CORRECTED = "holds once corrected"
    FAILS = "fails as printed"
    NOT_CHECKABLE = "not checkable"


class Support(StrEnum):
    """What the verdict rests on. A check alone is never more than numerical evidence."""

    BOOK = "proved in the book"
    PAPER = "proved in the paper"
    OUTLINE = "proof outlined in the book"
    NUMERICAL = "numerical evidence"


class ClaimError(AssertionError):
    """A check contradicted the verdict of its claim."""


@dataclass(frozen=True)
class Evidence:
    """What a check found.

    Attributes
    ----------
    agrees
        Whether the result agrees with the verdict. For *fails as printed*, that means that the
        counterexample worked.
    summary
        The experiment and its result in plain sentences, with no markup.
    measured
        The numbers behind the summary, by name.
    """

    agrees: bool
    summary: str
    measured: Mapping[str, float] = field(default_factory=dict)


Check = Callable[[np.random.Generator], Evidence]


@dataclass(frozen=True)
class Claim:
    """One statement or figure of a paper, or one finding of the book.

    Attributes
    ----------
    paper
        The chapter's name, such as ``"chagas"``.
    key
        Lower-case words and numbers joined by hyphens, such as ``"theorem-2"``. It never changes.
    label
        Its number in the paper, such as ``"Theorem 2"``, or a short name.
    statement
        The statement in our words, as plain text.
    in_paper
        False for a finding of the book.
    """

    paper: str
    key: str
    label: str
    statement: str
    verdict: Verdict
    support: Support
    check: Check = field(repr=False)
    in_paper: bool = True

    @property
    def anchor(self) -> str:
        """The claim's permanent anchor in its chapter."""
        return f"{self.paper}-{self.key}"

    def run(self, seed: int = SEED) -> Outcome:
        """Run the check and report what it found, whether or not it agrees."""
        return Outcome(self, self.check(np.random.default_rng(seed)))

    def verify(self, seed: int = SEED) -> Outcome:
        """Run the check, and raise `ClaimError` if it contradicts the verdict."""
        outcome = self.run(seed)
        if not outcome.evidence.agrees:
            raise ClaimError(
                f"{self.anchor}: the check contradicts the verdict '{self.verdict}'. "
                f"{outcome.evidence.summary}"
            )
        return outcome


@dataclass(frozen=True, repr=False)
class Outcome:
    """A claim with the result of its check. A notebook shows it as a box."""

    claim: Claim
    evidence: Evidence

    def __getitem__(self, name: str) -> float:
        """A number that the check measured."""
        return self.evidence.measured[name]

    @property
    def _finding(self) -> str:
        prefix = "Check" if self.evidence.agrees else "The check CONTRADICTS this verdict"
        return f"{prefix}: {self.evidence.summary}"

    def __repr__(self) -> str:
        claim = self.claim
        return f"{claim.label}: {claim.verdict} ({claim.support}). {self._finding}"

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, object]]:
        """The result as metadata of the cell's output, from which the book's ledger is made."""
        agrees, summary = bool(self.evidence.agrees), self.evidence.summary
        return {}, {"claim": {"anchor": self.claim.anchor, "agrees": agrees, "summary": summary}}

    def _repr_markdown_(self) -> str:
        claim = self.claim
        return (
            f"> **{escape_markdown(claim.label)}: {claim.verdict}** ({claim.support}). "
            f"{escape_markdown(self._finding)}"
        )

    def _repr_html_(self) -> str:
        claim = self.claim
        return (
            f'<div class="br-claim br-{claim.verdict.name.lower()}" data-claim="{claim.anchor}">'
            f"<p><strong>{html.escape(claim.label)}: {claim.verdict}</strong> "
            f"<span>({claim.support})</span></p><p>{html.escape(self._finding)}</p></div>"
        )


class Claims(Mapping[str, Claim]):
    """A paper's claims by key, in the order in which they were added."""

    def __init__(self, paper: str) -> None:
        self.paper = paper
        self._claims: dict[str, Claim] = {}

    def add(
        self,
        key: str,
        label: str,
        statement: str,
        verdict: Verdict,
        support: Support,
        *,
        in_paper: bool = True,
    ) -> Callable[[Check], Check]:
        """Record a claim whose check is the decorated function."""

        def record(check: Check) -> Check:
            self._store(Claim(self.paper, key, label, statement, verdict, support, check, in_paper))
            return check

        return record

    def include(self, *others: Claims) -> Claims:
        """Append the claims of other modules of the same paper."""
        for other in others:
            for claim in other.values():
                self._store(claim)
        return self

    def verify(self, key: str) -> Outcome:
        """Run one claim's check, and raise `ClaimError` if it contradicts the verdict."""
        return self[key].verify()

    def _store(self, claim: Claim) -> None:
        if claim.key in self._claims:
            raise ValueError(f"key must be new among the claims of {self.paper}, got {claim.key!r}")
        self._claims[claim.key] = claim

    def __getitem__(self, key: str) -> Claim:
        if key not in self._claims:
            raise KeyError(f"{self.paper} has no claim {key!r}; it has {', '.join(self._claims)}")
        return self._claims[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._claims)

    def __len__(self) -> int:
        return len(self._claims)
