"""The claim record: a statement, a verdict, and an experiment that could contradict it."""

from __future__ import annotations

import html
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from importlib import import_module

import numpy as np

from .tables import escape_markdown

SEED = 20260
BITS = 128  # of the balls in a certificate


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
    CERTIFIED = "certified in exact or ball arithmetic"
    OUTLINE = "proof outlined in the book"
    NUMERICAL = "numerical evidence"


class ClaimError(AssertionError):
    """A check contradicted the verdict of its claim."""


class Refused(ArithmeticError):
    """A certificate could not prove one of its steps."""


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
    certificate
        What the claim's certificate proved, or why it did not. `Claim.run` fills this in.
    """

    agrees: bool
    summary: str
    measured: Mapping[str, float] = field(default_factory=dict)
    certificate: str = ""

    @property
    def findings(self) -> list[str]:
        """The certificate, if there is one, and the check, each as a paragraph."""
        prefix = "Check" if self.agrees else "The check CONTRADICTS this verdict"
        proved = [f"Certificate: {self.certificate}"] if self.certificate else []
        return [*proved, f"{prefix}: {self.summary}"]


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
    note
        What the verdict depends on, such as our reading of the paper, or why it has no proof.
    same_slip_as
        The key of the claim under which the ledger counts the slip that this one shares.
    certificate
        ``"module:function"``, in the package of the check. The function returns what it has proved
        in plain sentences, or raises `Refused`. It is imported late, as it needs python-flint.
    """

    paper: str
    key: str
    label: str
    statement: str
    verdict: Verdict
    support: Support
    check: Check = field(repr=False)
    in_paper: bool = True
    note: str = ""
    same_slip_as: str = ""
    certificate: str = ""

    def __post_init__(self) -> None:
        if self.support is Support.CERTIFIED and not self.certificate:
            raise ValueError(f"certificate must be given for {self.anchor}, which is certified")

    @property
    def anchor(self) -> str:
        """The claim's permanent anchor in its chapter."""
        return f"{self.paper}-{self.key}"

    @property
    def prover(self) -> Callable[[], str]:
        """The function that `certificate` names."""
        module, _, name = self.certificate.partition(":")
        package = sys.modules[self.check.__module__].__package__
        function: Callable[[], str] = getattr(import_module(f".{module}", package), name)
        return function

    def run(self, seed: int = SEED) -> Outcome:
        """Run the check and any certificate, and report what they found, agreeing or not."""
        evidence = self.check(np.random.default_rng(seed))
        return Outcome(self, self._certified(evidence) if self.certificate else evidence)

    def _certified(self, evidence: Evidence) -> Evidence:
        if sys.platform == "emscripten":
            skipped = "It was not rechecked in this browser, as it needs python-flint."
            return replace(evidence, certificate=skipped)
        from flint import ctx

        try:
            with ctx.workprec(BITS):
                return replace(evidence, certificate=self.prover())
        except Refused as refusal:
            return replace(evidence, agrees=False, certificate=f"REFUSED, as it {refusal}.")

    def verify(self, seed: int = SEED) -> Outcome:
        """Run the check, and raise `ClaimError` if it contradicts the verdict."""
        outcome = self.run(seed)
        if not outcome.evidence.agrees:
            raise ClaimError(
                f"{self.anchor}: the check contradicts the verdict '{self.verdict}'. "
                + " ".join(outcome.evidence.findings)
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
    def _paragraphs(self) -> list[str]:
        return [*filter(None, [self.claim.note]), *self.evidence.findings]

    def __repr__(self) -> str:
        claim = self.claim
        return f"{claim.label}: {claim.verdict} ({claim.support}). {' '.join(self._paragraphs)}"

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, object]]:
        """The result as metadata of the cell's output, from which the book's ledger is made."""
        found = self.evidence
        record = {
            "agrees": bool(found.agrees),
            "summary": found.summary,
            "findings": found.findings,
        }
        return {}, {"claim": {"anchor": self.claim.anchor, **record}}

    def _repr_markdown_(self) -> str:
        claim = self.claim
        return (
            f"> **{escape_markdown(claim.label)}: {claim.verdict}** ({claim.support}). "
            + "\n>\n> ".join(map(escape_markdown, self._paragraphs))
        )

    def _repr_html_(self) -> str:
        claim = self.claim
        body = "".join(f"<p>{html.escape(text)}</p>" for text in self._paragraphs)
        return (
            f'<div class="br-claim br-{claim.verdict.name.lower()}" data-claim="{claim.anchor}">'
            f"<p><strong>{html.escape(claim.label)}: {claim.verdict}</strong> "
            f"<span>({claim.support})</span></p>{body}</div>"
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
        note: str = "",
        same_slip_as: str = "",
        certificate: str = "",
    ) -> Callable[[Check], Check]:
        """Record a claim whose check is the decorated function."""

        def record(check: Check) -> Check:
            optional = in_paper, note, same_slip_as, certificate
            self._store(
                Claim(self.paper, key, label, statement, verdict, support, check, *optional)
            )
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
