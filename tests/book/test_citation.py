"""CITATION.cff, and the reference, BibTeX and meta tags that are made from it."""

import tomllib
from pathlib import Path

import pytest
from pybtex.database import parse_string

import beyond_r0
from _ext.bookext.citation import Citation

ROOT = Path(__file__).parents[2]
FILE = ROOT / "CITATION.cff"


@pytest.fixture(autouse=True)
def no_addresses(monkeypatch):
    for variable in "BEYOND_R0_SITE", "BEYOND_R0_REPOSITORY":
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "CITATION.cff"
    path.write_text(
        'title: R₀ "again"\nversion: 2.1\ndate-released: 2030-02-03\n'
        "authors: [{name: The R₀ and R1 team}, {given-names: First, family-names: Last}]\n",
        encoding="utf-8",
    )
    return path


def entry(book):
    (only,) = parse_string(book.bibtex(), "bibtex").entries.values()
    return only


def test_the_file_agrees_with_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    book = Citation.read(FILE)
    assert book.version == beyond_r0.__version__
    assert [name.replace("₀", "0") for name in book.authors] == [
        author["name"] for author in project["authors"]
    ]
    assert book.bibtex().isascii()


def test_bibtex_keeps_an_entity_in_one_piece_and_invents_no_address(file):
    parsed = entry(Citation.read(file))
    assert dict(parsed.fields) == {
        "title": '{$R_0$} "again"',
        "year": "2030",
        "note": "Version 2.1",
    }
    assert list(map(str, parsed.persons["author"])) == ["{The {$R_0$} and R1 team}", "Last, First"]


def test_the_address_is_the_sites_or_else_the_repositorys(file, monkeypatch):
    monkeypatch.setenv("BEYOND_R0_REPOSITORY", "https://example.org/code")
    assert entry(Citation.read(file)).fields["url"] == "https://example.org/code"
    monkeypatch.setenv("BEYOND_R0_SITE", "https://example.org/book/")
    assert Citation.read(file).reference().endswith("Version 2.1. <https://example.org/book>")


def test_a_doi_reaches_all_three_forms(file):
    assert "doi" not in Citation.read(file).meta_tags()
    with file.open("a") as data:
        data.write("doi: 10.0000/example\n")
    book = Citation.read(file)
    assert entry(book).fields["doi"] == "10.0000/example"
    assert book.reference().endswith("<https://doi.org/10.0000/example>")
    assert '<meta name="citation_doi" content="10.0000/example">' in book.meta_tags()
    assert '<meta name="citation_title" content="R₀ &quot;again&quot;">' in book.meta_tags()
