"""CSV files as people save them give the same result as clean ones, or a message that helps."""

import codecs

import pytest

from beyond_r0.pertussis import read_contacts

MATRIX = "age,0-4,5-19,20+\n0-4,2.5,1.25,4\n5-19,0.5,9.75,3.5\n20+,0.25,1.5,7\n"
BARE = "2.5,1.25,4\n0.5,9.75,3.5\n0.25,1.5,7\n"
PEOPLE = "age,people\n0-4,500\n5-19,1500\n20+,8000\n"
EXPECTED = [[2.5, 1.25, 4], [0.5, 9.75, 3.5], [0.25, 1.5, 7]]


def european(text):
    return text.replace(",", ";").replace(".", ",")


def japanese(text):
    text = text.replace("0-4", "0～4歳").replace("5-19", "５～１９歳").replace("20+", "20歳以上")
    return "年齢階級別の表\n" + text.replace("age", "年齢")


@pytest.fixture
def read(tmp_path):
    def read(matrix=MATRIX, people=PEOPLE, rows="participants", **options):
        paths = tmp_path / "matrix.csv", tmp_path / "people.csv"
        for path, content in zip(paths, (matrix, people), strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_contacts(*paths, rows=rows, **options)

    return read


def assert_right(contacts):
    assert contacts.ages.tolist() == [0, 5, 20]
    assert contacts.matrix.tolist() == EXPECTED
    assert contacts.population == pytest.approx([0.05, 0.15, 0.8])


SAVED = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "Shift-JIS": lambda text: japanese(text).encode("cp932"),
    "Windows-1252": lambda text: ("Données\n" + text.replace("-", "–")).encode("cp1252"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "semicolons and decimal commas": european,
    "semicolons and points": lambda text: text.replace(",", ";"),
    "declared delimiter": lambda text: "sep=;\n" + european(text),
    "quoted decimal commas": lambda text: "\n".join(
        ",".join(f'"{cell}"' for cell in line.split(";")) for line in european(text).splitlines()
    ),
    "spaces": lambda text: text.replace(",", "   "),
    "padding": lambda text: text.replace(",", " , "),
    "title": lambda text: "Japan 2020\n\n" + text,
    "padded title": lambda text: "Survey of 2020,,,\n,,,\n" + text,
    "title with a number": lambda text: "Year,2020\n" + text,
    "comment": lambda text: "# 1,2,3\n" + text,
    "note underneath": lambda text: text + "\nSource: a survey, page 3\n",
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "everything at once": lambda text: (
        european(japanese(text)).replace("\n", "\r\n").encode("cp932")
    ),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("matrix", [MATRIX, BARE], ids=["labelled", "bare"])
def test_ways_of_saving(read, matrix, way):
    assert_right(read(SAVED[way](matrix), SAVED[way](PEOPLE)))


@pytest.mark.parametrize(
    "matrix",
    [
        "0-4,5-19,20+\n" + BARE,
        "0,5,20\n" + BARE,
        "0,1,2\n" + BARE,
        "V1,V2,V3\n" + BARE,
        MATRIX.split("\n", 1)[1],
        MATRIX.removeprefix("age"),
        MATRIX.removeprefix("age,"),
        MATRIX.replace("0-4", "0").replace("5-19", "5").replace("20+", "20"),
        MATRIX.replace("0-4", "0").replace("5-19", "1").replace("20+", "2").removeprefix("age"),
        MATRIX.replace("0-4", '"[0,5)"').replace("5-19", '"[5,20)"'),
        MATRIX.replace("0-4", "<5").replace("5-19", "5 to 19 years").replace("20+", "20 and over"),
        MATRIX.replace("0-4", "infants").replace("5-19", "pupils").replace("20+", "adults"),
        MATRIX.replace("9.75", "9.75E+00"),
        "20+,5-19,0-4,age\n4,1.25,2.5,0-4\n3.5,9.75,0.5,5-19\n7,1.5,0.25,20+\n",
        MATRIX.replace("\n", ",checked\n"),
        MATRIX.replace("\n", ",9\n").replace("20+,9", "20+,Total") + "Total,3.25,12.5,14.5,9\n",
        "age,20+,0-4,5-19\n5-19,3.5,0.5,9.75\n0-4,4,2.5,1.25\n20+,7,0.25,1.5\n",
    ],
)
def test_layouts_of_the_matrix(read, matrix):
    assert_right(read(matrix))


@pytest.mark.parametrize(
    "people",
    [
        "500\n1500\n8000\n",
        "people\n500\n1500\n8000\n",
        "0,05\n0,15\n0,8\n",
        "500,1500,8000\n",
        "0-4,5-19,20+\n500,1500,8000\n",
        "0,5,20\n500,1500,8000\n",
        "age,0-4,5-19,20+\npeople,500,1500,8000\n",
        "0,500\n5,1500\n20,8000\n",
        "age,2020\n0-4,500\n5-19,1500\n20+,8000\n",
        "500,0-4\n1500,5-19\n8000,20+\n",
        "20+,8000\n0-4,500\n5-19,1500\n",
        ",age,people\n0,0-4,500\n1,5-19,1500\n2,20+,8000\n",
        "Japan,0-4,500\nJapan,5-19,1500\nJapan,20+,8000\n",
        "0-4,5%\n5-19,15%\n20+,80%\n",
        '0-4,"500,000"\n5-19,"1,500,000"\n20+,"8,000,000"\n',
        '0-4,"5,000"\n5-19,"15,000"\n20+,"80,000"\n',
        "0-4;500.000\n5-19;1.500.000\n20+;8.000.000\n",
        "0-4;500\n5-19;1\u202f500\n20+;8\u00a0000\n",
        PEOPLE + "Total,10000\n",
        "年齢,人口\n総数,10000\n0～4歳,500\n5～19歳,1500\n20歳以上,8000\n",
    ],
)
def test_layouts_of_the_population(read, people):
    assert_right(read(people=people))


def test_options_settle_what_the_files_leave_open(read):
    assert_right(read(BARE, "1\n3\n16\n", ages=[0, 5, 20]))
    assert_right(
        read(people="0-4;500\n5-19;1.500\n20+;8.000\n", matrix=european(BARE), decimal=",")
    )
    assert_right(read(people="age,men,all\n0-4,1,5\n5-19,2,15\n20+,3,80\n", column="all"))
    assert_right(read("2.5,0.5,0.25\n1.25,9.75,1.5\n4,3.5,7\n", rows="contacts"))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (MATRIX.replace("9.75", "-9.75"), "line 3, column 3: .* not negative, got '-9.75'"),
        (MATRIX.replace("9.75", "NA"), "line 3, column 3: expected a number, got 'NA'"),
        (MATRIX.replace("9.75", ""), "line 3, column 3: expected a number, got an empty cell"),
        (MATRIX.replace("9.75", "1e999"), "line 3, column 3: the value must be finite"),
        (BARE.replace("2.5", "nan"), "line 1, column 1: expected a number, got 'nan'"),
        (BARE.replace("2.5", "#DIV/0!"), "line 1, column 1: expected a number, got '#DIV/0!'"),
        (MATRIX.replace(",3.5", ""), "line 3, column 4: a value is missing"),
        (MATRIX.replace("9.75", "9,75"), "line 3, column 5: the table is ragged"),
        (european(MATRIX).replace("9,75", "9.75"), "line 3, column 3: '9.75' .* decimal mark ','"),
        ("1.5,2,3\n4,5,6\n", "line 2, column 3: .* must be square, .* 2 rows and 3 columns"),
        (MATRIX.replace("\n5-19", "\n5-Sep"), "line 3, column 1: .* the date '5-Sep'"),
        (MATRIX.replace("\n5-19", "\n0-4"), "line 3, column 1: the age group '0-4' appears twice"),
        (MATRIX.replace("5-19", "10-19"), "line 3, column 1: .* does not start where '0-4' ends"),
        (MATRIX.replace("0-4", "1-4"), "line 2, column 1: the youngest group must start at 0"),
        (MATRIX.replace("5-19,20+", "5-29,30+"), "line 1, column 4: .*'30\\+' does not match"),
        ("0-4,5+\n" + BARE, "line 1, column 2: the header has 2 labels for 3 columns"),
        ("", "holds no table"),
        ("just,words\n", "holds no table of numbers"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08 and so on", "save the sheet as CSV"),
    ],
)
def test_a_bad_matrix_is_named_with_its_cell(read, matrix, message):
    with pytest.raises(ValueError, match=r"matrix\.csv.*" + message):
        read(matrix)


@pytest.mark.parametrize(
    ("people", "message"),
    [
        (PEOPLE.replace("1500", '"1,500"'), "line 3, column 2: '1,500' is ambiguous.*decimal="),
        (PEOPLE.replace("1500", "0"), "line 3, column 2: an age group must hold somebody"),
        (PEOPLE.replace("1500", "-1"), "line 3, column 2: .* not negative"),
        (PEOPLE.replace("8000", ""), "line 4, column 2: a value is missing"),
        (PEOPLE.replace("5-19", "5-14").replace("20+", "15+"), "line 4, column 1: .* not match"),
        (PEOPLE.replace("20+", "20-64") + "65+,9\n", "line 5, column 1: .* 4 age groups, but"),
        ("500\n1500\n", "line 2, column 1: the population has 2 age groups, but .* has 3"),
        (PEOPLE + "Total,20000\n", "line 5, column 2: the total '20000' is not the sum"),
        (
            "age,m,f\n0-4,1,5\n5-19,2,15\n20+,3,8\n",
            r"line 2, column 3: .*\['m', 'f'\] with column=",
        ),
    ],
)
def test_a_bad_population_is_named_with_its_cell(read, people, message):
    with pytest.raises(ValueError, match=r"people\.csv, " + message):
        read(people=people)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": "from"}, "rows must be 'participants' or 'contacts', got 'from'"),
        ({"decimal": ";"}, "decimal must be '.' or ',', got ';'"),
        ({"column": "all"}, r"column must be one of \['people'\] .*, got 'all'"),
        ({"ages": [0, 5, 15]}, "ages must agree with the labels"),
        ({"matrix": BARE, "people": "5\n6\n7\n"}, "labels its groups by age; pass ages="),
        ({"matrix": BARE, "people": "5\n6\n7\n", "ages": [0, 5]}, "the starts of 3 groups"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(**options)


@pytest.mark.parametrize(
    ("line", "lines", "message"),
    [
        ("1,2\n", 2_000_000, "more than 4,000,000 bytes"),
        ("1,2\n", 5_000, "more than 2,000 lines"),
        ("1," * 1000 + "\n", 1000, "more than 100,000 cells"),
        ("1," * 201 + "\n", 201, "at most 200 age groups, got 201"),
    ],
    ids=["bytes", "lines", "cells", "groups"],
)
def test_an_absurdly_large_table_is_refused(read, line, lines, message):
    with pytest.raises(ValueError, match=message):
        read(line * lines)


def test_a_table_must_be_given_by_its_path(tmp_path):
    with pytest.raises(TypeError, match="matrix must be the path of a CSV file, got list"):
        read_contacts(EXPECTED, "people.csv", rows="participants")
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        read_contacts(tmp_path / "absent.csv", "people.csv", rows="participants")
