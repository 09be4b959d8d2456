"""The finished HTML of a page as plain Markdown, which any Jupyter viewer can show.

By this stage Sphinx has filled in the computed numbers, the citations and the references, so the
text needs none of the book's roles and directives.
"""

import re
from typing import Any
from urllib.parse import urljoin

from bs4 import BeautifulSoup, Tag
from markdownify import ATX, MarkdownConverter

from beyond_r0.core.tables import escape_markdown

_CELL = "\0"  # stands where a code cell was; HTML cannot contain it
_NOT_PROSE = "a.headerlink, span.section-number, script, style"
_SECTION = re.compile(r"\n+(?=#{2,3} )")


def _tex(formula: Tag) -> str:
    """A formula on one line: spread over several, it would take in the marks of a quotation."""
    number = formula.select_one(".eqno")
    tag = rf" \tag{{{number.extract().get_text().strip('()')}}}" if number else ""
    tex = re.sub(r"(?<!\\)%.*", "", formula.get_text()).strip()
    tex = re.sub(r"^\\[(\[]|\\[)\]]$", "", tex).strip()
    tex = tex.removeprefix(r"\begin{equation*}").removesuffix(r"\end{equation*}")
    if tex.startswith(r"\begin{split}") and tex.count(r"\begin{") > 1:  # Sphinx's own wrapper
        tex = tex.removeprefix(r"\begin{split}").removesuffix(r"\end{split}")
    if formula.find_parent("table"):  # where a bar would end the column
        tex = tex.replace(r"\|", r"\Vert{}").replace("|", r"\vert{}")
    return " ".join(tex.split()) + tag


class _Converter(MarkdownConverter):
    def __init__(self, address: str) -> None:
        super().__init__(heading_style=ATX, bullets="-", wrap=True, wrap_width=None)
        self.address = address

    def escape(self, text: str, parent_tags: Any) -> str:
        return escape_markdown(text)

    def convert_a(self, el: Tag, text: str, parent_tags: Any) -> str:
        """A link, or only its words if it leads into a site that has no address."""
        target = urljoin(self.address, str(el.get("href", "")))
        if not re.match(r"(https?|mailto):", target) or not text.strip():
            return text
        return f"{' ' * text.startswith(' ')}[{text.strip()}](<{target}>)"

    def convert_span(self, el: Tag, text: str, parent_tags: Any) -> str:
        return f"${el['data-tex']}$" if el.has_attr("data-tex") else text

    def convert_div(self, el: Tag, text: str, parent_tags: Any) -> str:
        if el.has_attr("data-tex"):
            text = f"$${el['data-tex']}$$"
        elif "cell" in el.get_attribute_list("class"):
            text = f"{_CELL}\n\n{text.strip()}"
        return f"\n\n{text.strip()}\n\n"


def _embolden(soup: BeautifulSoup, element: Tag) -> None:
    bold = soup.new_tag("strong")
    bold.extend(list(element.contents))
    element.append(bold)


def between_cells(body: str, address: str) -> list[list[str]]:
    """The text before the first code cell, between each two, and after the last.

    Each stretch is split at its headings. A figure's caption opens the stretch after its cell,
    and the last stretch ends with the works that the page cites.

    Parameters
    ----------
    body
        The page's HTML.
    address
        Where the page is published, or "".
    """
    soup = BeautifulSoup(body, "html.parser")
    cited = {str(link["title"]) for link in soup.select(".bibtex-citation a[title]")}
    for element in soup.select(_NOT_PROSE):
        element.decompose()
    for formula in soup.select(".math"):
        formula["data-tex"] = _tex(formula)
        formula.string = "formula"
    for cell in soup.select("div.cell"):
        captions = [caption.extract() for caption in cell.select("figcaption")]
        cell.clear()
        cell.extend(captions)
    for label in soup.select("figcaption .caption-number, .admonition-title"):
        _embolden(soup, label)
    for box in soup.select("div.admonition"):
        if not box.select_one("div.cell"):  # a quotation cannot reach across a code cell
            box.name = "blockquote"

    text = _Converter(address).convert_soup(soup)
    if cited:
        entries = [f"- {escape_markdown(entry)}" for entry in sorted(cited)]
        text += "\n\n## References\n\n" + "\n".join(entries)
    return [
        [section.strip() for section in _SECTION.split(stretch) if section.strip()]
        for stretch in text.split(_CELL)
    ]
