"""What the PDF's pages are given, which needs no TeX to check."""

from docutils import nodes

from _ext.bookext import pdf


def test_a_picture_that_comes_with_a_size_keeps_its_shape():
    picture = nodes.image(uri="plot.png", width="693px", height="346px")
    pdf._arrange_cells(nodes.container("", nodes.container("", picture, nb_element="cell_code")))
    assert picture["width"].endswith("%")
    assert "height" not in picture
