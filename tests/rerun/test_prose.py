"""Turning a page's HTML into Markdown, on the cases that could go wrong unseen."""

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from _ext.bookext.notebooks import assemble
from _ext.bookext.prose import between_cells

LINK = '<p>See <a href="primer.html#folds">the primer</a>.</p>'


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ('<p><span class="math">\\(a_1 &lt;\nb^*\\)</span></p>', "$a_1 < b^*$"),
        ("<p>a_b * 2 costs $3</p>", r"a\_b \* 2 costs \$3"),
        ('<div class="math"><span class="eqno">(3)</span>\\[x % why\n\\]</div>', r"$$x \tag{3}$$"),
        (
            '<div class="admonition"><p class="admonition-title">Lemma 4</p>'
            '<div class="math">\\[a\n= b\\]</div></div>',
            "> **Lemma 4**\n>\n> $$a = b$$",
        ),
        (
            '<table><tr><th><span class="math">\\(|x|\\)</span></th></tr></table>',
            "| $\\vert{}x\\vert{}$ |\n| --- |",
        ),
        (LINK, "See the primer."),
    ],
)
def test_markup(page, expected):
    assert between_cells(page, "") == [[expected]]


def test_a_link_leads_to_the_site_when_that_has_an_address():
    assert between_cells(LINK, "https://example.org/chapters/chagas.html") == [
        ["See [the primer](<https://example.org/chapters/primer.html#folds>)."]
    ]


def test_a_caption_follows_its_cell_and_the_output_is_not_repeated():
    cell = (
        '<div class="cell"><pre>1</pre><figure><figcaption>Its caption</figcaption></figure></div>'
    )
    page = f"<p>Before</p>{cell}<h2>Next</h2>"
    assert between_cells(page, "") == [["Before"], ["Its caption", "## Next"]]


def test_a_cell_that_the_page_leaves_out_is_kept_but_folded():
    hidden = new_code_cell("a = 1", metadata={"tags": ["remove-cell"]})
    kernel = {"name": "python3", "display_name": "Python 3"}
    executed = new_notebook(
        cells=[new_markdown_cell("{eval}`a`"), hidden, new_code_cell("a")],
        metadata={"kernelspec": kernel, "language_info": {"name": "python"}},
    )
    title, _, _, *rest = assemble(executed, [2], [["# Title"], ["After"]]).cells
    assert [cell.source for cell in (title, *rest)] == ["# Title", "a = 1", "a", "After"]
    assert rest[0].metadata.jupyter.source_hidden
