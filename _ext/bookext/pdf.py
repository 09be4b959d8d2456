"""The book in print: what LaTeX needs to show the same things, with the same numbers, as the site.

The fonts and boxes are in beyondr0.sty.
"""

import html
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.builders.latex.nodes import thebibliography
from sphinx.config import Config
from sphinx.transforms.post_transforms import SphinxPostTransform

from .citation import Citation

# The characters that the main font lacks, by the name of the font that has them
_FONTS = {"japanese": "\u3000-\u30ff\u4e00-\u9fff\uff00-\uffef", "shapes": "\u25a0-\u27bf"}
_CLAIM = re.compile(r'class="(br-claim br-\w+)"')
_SLIDER = re.compile(r'<label><span>(.*?)</span>.*?aria-valuetext="(.*?)"')


def _latex(code: str) -> nodes.raw:
    return nodes.raw("", code, format="latex")


def _insert_before(node: nodes.Element, new: nodes.Node) -> None:
    node.parent.insert(node.parent.index(node), new)


class _Outputs(SphinxPostTransform):
    """Carry over what only the HTML of an output says, before myst-nb drops that HTML."""

    default_priority = 3
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for bundle in list(self.document.findall(nodes.container)):
            if bundle.get("nb_element") != "mime_bundle":
                continue
            forms = {child["mime_type"]: child for child in bundle.children}
            page = forms["text/html"].astext() if "text/html" in forms else ""
            if claim := _CLAIM.search(page):
                quote = forms["text/markdown"].next_node(nodes.block_quote)
                quote.replace_self(nodes.container("", *quote.children, classes=claim[1].split()))
            elif sliders := _SLIDER.findall(page):
                values = html.unescape("; ".join(f"{name} = {value}" for name, value in sliders))
                note = f"A still of an explorer, whose sliders move on the site. {values}."
                forms["image/png"] += nodes.container(
                    "", nodes.paragraph("", note), classes=["br-still"]
                )
        for table in self.document.findall(nodes.tgroup):
            if not table.next_node(nodes.tbody):  # Sphinx breaks on a table of no rows
                table += nodes.tbody()


def _lift_chapters(doctree: nodes.document) -> None:
    """Make the front page a chapter, and each caption in the table of contents a part.

    Left alone, LaTeX takes the front page's title for the book's, and its sections for chapters.
    """
    front = doctree.next_node(nodes.section)
    parts = [n for n in front.findall(nodes.compound) if "toctree-wrapper" in n["classes"]]
    for part in parts:
        part.parent.remove(part)
    book = nodes.section("", nodes.title("", "Contents"))
    front.parent.insert(front.parent.index(front), book)
    front.parent.remove(front)
    book += [_latex(r"\brunnumbered"), front, *parts]


def _number_as_on_site(app: Sphinx, doctree: nodes.document) -> None:
    """Give chapters and figures the site's numbers, so that a citation fits both."""
    contents = app.env.get_doctree(app.config.root_doc).findall(addnodes.toctree)
    parts = {tree["includefiles"][0]: tree["caption"] for tree in contents}
    for page in list(doctree.findall(addnodes.start_of_file)):
        number = app.env.toc_secnumbers.get(page["docname"], {}).get("")
        page.insert(0, _latex(rf"\brnumbered{{{number[0]}}}" if number else r"\brunnumbered"))
        if caption := parts.get(page["docname"]):
            page.insert(0, _latex(rf"\brpart{{{caption}}}"))
    for figure in list(doctree.findall(nodes.figure)):
        home = figure
        while "docname" not in home:  # the start of its page, or else the whole document
            home = home.parent
        docname = home["docname"]
        numbers = app.env.toc_fignumbers.get(docname, {}).get("figure", {})
        if number := next((numbers[name] for name in figure["ids"] if name in numbers), None):
            command = rf"\renewcommand{{\thefigure}}{{{'.'.join(map(str, number))}}}"
            _insert_before(figure, _latex(command))


def _make_room(node: nodes.Element, lines: int) -> None:
    """Turn the page before a node, or before its heading, unless so many lines are left."""
    while not isinstance(node.parent, nodes.section):
        if node.parent is None or isinstance(node.parent, nodes.Admonition):
            return  # a box breaks its own pages
        node = node.parent
    before = node.parent[: node.parent.index(node)]
    if all(isinstance(other, nodes.title | nodes.Invisible) for other in before):
        node, lines = node.parent, lines + 3
    _insert_before(node, _latex(rf"\par\Needspace{{{lines}\baselineskip}}"))


def _arrange_cells(doctree: nodes.document) -> None:
    """Keep a cell's code on the page of its result, which is a picture, a table or a few lines."""
    for cell in list(doctree.findall(nodes.container)):
        if cell.get("nb_element") == "cell_code":
            pictures = list(cell.findall(nodes.image))
            for picture in pictures:
                picture.attributes |= {"width": "86%", "align": "center"}
                picture.attributes.pop("height", None)  # pyplot gives one, which would stretch it
            rows = min(len(list(cell.findall(nodes.row))), 20)
            _make_room(cell, 18 if pictures else 7 + rows)


def _empty_blank_entries(doctree: nodes.document) -> None:
    """An empty paragraph at the end of a table's row would add a line to it."""
    for entry in list(doctree.findall(nodes.entry)):
        if not entry.astext():
            entry.clear()


def _arrange_boxes(doctree: nodes.document) -> None:
    """Let links reach a theorem, set proofs off from it, and keep a heading with its box."""
    for box in list(doctree.findall(nodes.Admonition)):
        _make_room(box, 7)
        if isinstance(box, nodes.admonition):
            _insert_before(box, nodes.target(ids=box["ids"]))
            box["ids"] = []
        if "br-proof" in box["classes"]:
            frame = nodes.container(classes=["br-proof"])
            box.parent.replace(box, frame)
            frame += box


def _return_bibliography(doctree: nodes.document) -> None:
    """Sphinx moves the entries to the end of the book, away from their page."""
    for entries in list(doctree.findall(thebibliography)):
        for page in doctree.findall(addnodes.start_of_file):
            if page["docname"] == "chapters/bibliography":
                entries.parent.remove(entries)
                page.next_node(nodes.section).append(entries)


def _switch_font(doctree: nodes.document, font: str) -> None:
    """XeTeX has no fallback font, so each run of such characters has to ask for its own."""
    for text in list(doctree.findall(nodes.Text)):
        pieces = re.split(f"([{_FONTS[font]}]+)", text)
        if len(pieces) > 1 and not isinstance(text.parent, nodes.FixedTextElement | nodes.math):
            marked = [
                nodes.inline("", piece, classes=[font]) if k % 2 else nodes.Text(piece)
                for k, piece in enumerate(pieces)
            ]
            text.parent.replace(text, marked)


def _prepare(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format == "latex":
        _number_as_on_site(app, doctree)
        _lift_chapters(doctree)
        _arrange_cells(doctree)
        _empty_blank_entries(doctree)
        _arrange_boxes(doctree)
        _return_bibliography(doctree)
        for font in _FONTS:
            _switch_font(doctree, font)


def _configure(app: Sphinx, config: Config) -> None:
    subtitle = Citation.read(Path(app.srcdir, "CITATION.cff")).title.partition(": ")[2]
    config.latex_additional_files = [str(Path(__file__).with_name("beyondr0.sty"))]
    config.latex_domain_indices = False
    config.latex_use_xindy = False
    config.latex_table_style = ["booktabs"]
    config.latex_elements = {
        "papersize": "a4paper",
        "pointsize": "11pt",
        "extraclassoptions": "oneside,openany",
        "babel": r"\usepackage[british]{babel}",
        "figure_align": "H",
        "fontpkg": "",
        "fncychap": "",
        "fvset": r"\fvset{fontsize=\footnotesize}",
        "preamble": r"\usepackage{beyondr0}",
        "maketitle": rf"\brtitlepage{{{subtitle[0].upper()}{subtitle[1:]}}}",
        "makeindex": "",
        "printindex": "",
    }


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _configure, priority=600)
    app.add_post_transform(_Outputs)
    app.connect("doctree-resolved", _prepare, priority=900)
