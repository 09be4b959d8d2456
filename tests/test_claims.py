"""Every claim's check agrees with its verdict, and no statement of a paper is missed."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from beyond_r0.core.claims import Support, Verdict
from beyond_r0.papers import CHAPTERS, PAPERS

FOLDER = Path(__file__).parents[1] / "chapters"

# Listed from the papers' own texts, not from the claim records. Tsutsui's numbers 3.1.1, 3.1.2,
# 3.3.1, 3.3.2 and 3.4.1 are assumptions, which assert nothing; 3.2.1 and 3.2.2 head no statement.
PRINTED = {
    "chagas": {"Theorem": "1 2 3 5 6", "Lemma": "4", "Figure": "1 2 3"},
    "hepatitis-c": {"Theorem": "1 2 3 4 5"},
    "pertussis": {
        "Proposition": "2.1.1 3.4.2",
        "Theorem": "2.2.1 2.2.2 2.3.1 2.3.3 3.2.3 3.3.3",
        "Corollary": "2.3.2 2.3.4",
    },
    "free-boundary": {"Proposition": "2.1 2.2", "Figure": "1"},
}
NUMBERED = re.compile(r"(Theorem|Lemma|Proposition|Corollary|Figure) (\d+(?:\.\d+)*)")

CLAIMS = [claim for paper in CHAPTERS.values() for claim in paper.claims.values()]
every_paper = pytest.mark.parametrize("paper", PAPERS.values(), ids=list(PAPERS))


@pytest.mark.usefixtures("shared_routes")
@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.anchor)
def test_the_check_agrees_with_the_verdict(claim):
    evidence = claim.run().evidence
    assert evidence.agrees, evidence.summary
    for sentences in claim.statement, claim.note or ".", *evidence.findings:  # printed as they are
        assert sentences.endswith(".")
        assert not re.search(r"[$\\`]|\bnan\b|np\.", sentences)


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.anchor)
def test_the_verdict_is_fair_and_says_what_it_rests_on(claim):
    proved = claim.support in {Support.BOOK, Support.PAPER, Support.CERTIFIED}
    assert proved or claim.note, "a claim without a proof says why"
    if claim.verdict in {Verdict.FAILS, Verdict.CORRECTED}:
        assert claim.in_paper
        assert claim.support in {Support.BOOK, Support.CERTIFIED}
    if claim.same_slip_as:
        counted = CHAPTERS[claim.paper].claims[claim.same_slip_as]
        assert counted.verdict is not Verdict.HOLDS
        assert not counted.same_slip_as


def test_the_claims_load_without_flint_as_they_must_in_a_browser():
    program = (
        "import sys; sys.modules['flint'] = None; from beyond_r0.papers import CHAPTERS;"
        "[(paper.claims, paper.figures) for paper in CHAPTERS.values()]"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@every_paper
def test_the_ledger_has_the_papers_numbered_statements_and_no_others(paper):
    printed = {(kind, n) for kind, numbers in PRINTED[paper.name].items() for n in numbers.split()}
    labels = [claim.label for claim in paper.claims.values() if claim.in_paper]
    assert {match.groups() for match in map(NUMBERED.match, labels) if match} == printed


@every_paper
def test_the_papers_own_figures_are_reproduced(paper):
    printed = {f"figure-{number}" for number in PRINTED[paper.name].get("Figure", "").split()}
    assert {name for name in paper.figures if re.fullmatch(r"figure-\d+", name)} == printed


@pytest.mark.parametrize("paper", CHAPTERS.values(), ids=list(CHAPTERS))
def test_each_claim_has_a_readable_anchor_and_a_label_of_its_own(paper):
    claims = paper.claims.values()
    for claim in claims:
        assert re.fullmatch(rf"{paper.name}(-[a-z0-9]+)+", claim.anchor)
    assert len({claim.label for claim in claims}) == len(claims)


def test_every_chapter_on_a_paper_is_on_the_list_of_papers():
    pages = {page.stem: page.read_text(encoding="utf-8") for page in FOLDER.glob("*.md")}
    on_a_paper = {name for name, text in pages.items() if "## Notes on the printed text" in text}
    assert on_a_paper == set(PAPERS) == set(PRINTED)
