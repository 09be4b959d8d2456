"""How the book is cited: a reference, its BibTeX and the pages' meta tags, from CITATION.cff."""

import html
import textwrap
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import yaml
from sphinx.application import Sphinx
from sphinx.config import Config

from beyond_r0.papers import PAPERS

from . import addresses


@dataclass(frozen=True)
class Citation:
    """What identifies the book. `doi` and `url` are empty until it has them."""

    title: str
    authors: list[str]
    entities: set[str]  # those of the authors that are no person
    version: str
    released: date
    doi: str
    url: str

    @classmethod
    def read(cls, path: Path) -> "Citation":
        """Read a CITATION.cff. The address of the build's own site comes before the file's."""
        data = yaml.safe_load(path.read_text(encoding="utf-8"))
        return cls(
            data["title"],
            [
                author.get("name") or f"{author['family-names']}, {author['given-names']}"
                for author in data["authors"]
            ],
            {author["name"] for author in data["authors"] if "name" in author},
            str(data["version"]),
            date.fromisoformat(str(data["date-released"])),
            data.get("doi", ""),
            addresses.site() or data.get("url") or addresses.repository(),
        )

    def reference(self) -> str:
        """An entry for a list of references, in Markdown."""
        link = f"https://doi.org/{self.doi}" if self.doi else self.url
        return (
            f"{'; '.join(self.authors)} ({self.released.year}). *{self.title}*. "
            f"Version {self.version}.{f' <{link}>' if link else ''}"
        )

    def bibtex(self) -> str:
        """An entry in ASCII, which every TeX engine takes. Braces keep an entity whole."""
        fields = {
            "author": " and ".join(f"{{{a}}}" if a in self.entities else a for a in self.authors),
            "title": "\n    ".join(textwrap.wrap(self.title, 60, break_on_hyphens=False)),
            "year": self.released.year,
            "note": f"Version {self.version}",
            "doi": self.doi,
            "url": self.url,
        }
        lines = [f"  {name} = {{{value}}}" for name, value in fields.items() if value]
        return "@misc{beyond-r0,\n" + ",\n".join(lines).replace("R₀", "{$R_0$}") + "\n}"

    def meta_tags(self, chapter: str = "") -> str:
        """The tags that reference managers read, for the whole book or for one chapter."""
        tags = [
            ("citation_title", chapter or self.title),
            ("citation_inbook_title", self.title if chapter else ""),
            *(("citation_author", author) for author in self.authors),
            ("citation_publication_date", f"{self.released:%Y/%m/%d}"),
            ("citation_language", "en"),
            ("citation_doi", self.doi),
        ]
        return "".join(
            f'\n<meta name="{name}" content="{html.escape(value)}">'
            for name, value in tags
            if value
        )


def _substitute(app: Sphinx, config: Config) -> None:
    book = Citation.read(Path(app.srcdir, "CITATION.cff"))
    config.version = config.release = book.version
    page = f"{addresses.site()}/chapters/" if addresses.site() else ""
    config.myst_substitutions = {
        **config.myst_substitutions,
        "version": book.version,
        "released": f"{book.released.day} {book.released:%B %Y}",
        "book_reference": f"> {book.reference()}",
        "bibtex": f"```bibtex\n{book.bibtex()}\n```",
        "papers": "\n".join(
            f"- {{ref}}`{paper.subject} <{paper.name}>`: {{cite:t}}`{paper.citation}`"
            for paper in PAPERS.values()
        ),
        "claim_address": f"```text\n{page}chagas.html#chagas-theorem-2\n```",
    }


def _tag(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    if page in app.env.titles:
        chapter = app.env.titles[page].astext() if Path(page).name in PAPERS else ""
        tags = Citation.read(Path(app.srcdir, "CITATION.cff")).meta_tags(chapter)
        context["metatags"] = context.get("metatags", "") + tags


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _substitute)
    app.connect("html-page-context", _tag)
