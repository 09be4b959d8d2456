"""Tables as people save them give the same result as clean ones, or a message that helps."""

import codecs
import datetime
import io
import sys

import openpyxl
import pandas as pd
import pytest

from beyond_r0.pertussis import read_contacts

MATRIX = "age,0-4,5-19,20+\n0-4,2.5,1.25,4\n5-19,0.5,9.75,3.5\n20+,0.25,1.5,7\n"
BARE = "2.5,1.25,4\n0.5,9.75,3.5\n0.25,1.5,7\n"
PEOPLE = "age,people\n0-4,500\n5-19,1500\n20+,8000\n"
EXPECTED = [[2.5, 1.25, 4], [0.5, 9.75, 3.5], [0.25, 1.5, 7]]
GROUPS = ["0-4", "5-19", "20+"]
PAIRS = "from,to,mean\n" + "".join(
    f"{GROUPS[i]},{GROUPS[j]},{EXPECTED[i][j]}\n" for j in range(3) for i in range(3)
)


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
@pytest.mark.parametrize("matrix", [MATRIX, BARE, PAIRS], ids=["labelled", "bare", "pairs"])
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
        "".join(f"{k or ''},{line}\n" for k, line in enumerate(MATRIX.splitlines())),
        "".join(
            f"{k or ''},JPN,2020,{line}\n" for k, line in enumerate(PAIRS.splitlines())
        ).replace("JPN,2020", "iso,year", 1),
        "\n".join(sorted(PAIRS.splitlines()[1:])),
        PAIRS.replace("0-4", "1").replace("5-19", "2").replace("20+", "3"),
        PAIRS.replace("from,to", "age_contactor,age_contactee"),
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
        "0.000e+00,5.0e+02\n1.000e+00,1.5e+03\n2.000e+00,8.0e+03\n",
        "Y_GE20,80\nTOTAL,100\nY_LT5,5\nY5-19,15\nUNK,0\n",
        "3,8000\n1,500\n2,1500\n",
        "0,0,500\n1,5,1500\n2,20,8000\n",
        "group,people,year\n1,500,2022\n2,1500,2022\n3,8000,2022\n",
        "people,year\n500,2022\n1500,2022\n8000,2022\n",
        "year,age,people\n2022,0,500\n2022,5,1500\n2022,20,8000\n",
        "sex,age,2022\nTotal,0-4,500\nTotal,5-19,1500\nTotal,20+,8000\n",
        "age,n\n0,100\n1-4,400\n20-99,8000\n10-19,900\n5-9,600\n100+,0\n",
        "age,n\n" + "".join(f"{k},{100 if k < 20 else 4000}\n" for k in range(22)),
        "".join(f"{k},100\n" for k in range(100)),
        "Age,M,F\n0-4,300,200\n5-19,700,800\n20+,3000,5000\n",
        "年齢,総数,男,女\n0-4,500,300,200\n5-19,1500,700,800\n20+,8000,3000,5000\n",
        "year,sex,Total,0-4,5-19,20+\n2020,men,4000,300,700,3000\n2020,women,6000,200,800,5000\n",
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
        ("".join(f"{s},{row}\n" for s in ("all", "home") for row in BARE.split()), "be square"),
        (PAIRS + "0-4,20+,9\n", "line 11, column 1: the pair .* is on line 8 too"),
        (PAIRS.replace("5-19,0-4,0.5\n", ""), "the pair '5-19', '0-4' has no number"),
        (PAIRS.replace("9.75", "NA"), "line 6, column 3: expected a number, got 'NA'"),
        (PAIRS.replace("from,to", "age_to,age_from"), "pass rows='contacts'"),
        (PAIRS.replace("from,to", "contact,participant"), "pass rows='contacts'"),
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
        ("age,n\n0-9,1\n10-19,2\n20-64,3\n65+,4\n", "line 2, .* group at 5, within the band '0-9'"),
        ("0-4,5\n5-19,15\n20-64,70\nTotal,100\n", "line 4, column 2: the total 100 is not"),
        ("0,5\n5,15\n20,80\n999,100\n", "line 4, column 1: '999' is no age"),
        ("".join(f"{k},9\n" for k in range(30) if k != 7), "line 7, .* after '6' is missing"),
        ("0-4,5k,2020\n5-19,15k,2020\n20+,80k,2020\n", "line 1, .* no column holds the values"),
        (PEOPLE + "65+,9\n", r"line 5, column 1: the age group '65\+' is part of '20\+'"),
        ("".join(f"{k}.0,9\n" for k in range(21)), "line 21, .* 21 age groups, but .* has 3"),
        ("age,year\n0-4,2020\n5-19,2020\n20+,2020\n", "line 2, .* no column holds the values"),
        ("people,area\n5,7\n15,8\n80,9\n", r"line 2, .*\['people', 'area'\] with column="),
        ("1,5,2020\n2,15,2020\n3,80,2020\n", "line 1, column 3: .* 2 columns of numbers"),
        ("500\n1500\n", "line 2, column 1: the population has 2 age groups, but .* has 3"),
        (PEOPLE + "Total,20000\n", "line 5, column 2: the total 20000 is not the sum"),
        (
            "age,a,b\n0-4,1,5\n5-19,2,15\n20+,3,8\n",
            r"line 2, column 3: .*\['a', 'b'\] with column=",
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
        ({"matrix": "0-4,20+,5-19\n" + BARE, "people": "5\n6\n7\n"}, "unclear in which order"),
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
        ("1,2\n", 60_000, "more than 50,000 lines"),
        ("1," * 1000 + "\n", 1000, "more than 300,000 cells"),
        ("1," * 201 + "\n", 201, "at most 200 age groups, got 201"),
    ],
    ids=["bytes", "lines", "cells", "groups"],
)
def test_an_absurdly_large_table_is_refused(read, line, lines, message):
    with pytest.raises(ValueError, match=message):
        read(line * lines)


def test_a_list_is_no_table_to_read(tmp_path):
    with pytest.raises(TypeError, match=r"matrix must be a path, an open file or .*, got list"):
        read_contacts(EXPECTED, "people.csv", rows="participants")
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        read_contacts(tmp_path / "absent.csv", "people.csv", rows="participants")


@pytest.mark.parametrize("numbers", [("0.00", "1.00", "2.00"), ("0,0", "1,0", "2,0"), (1, 2, 3)])
def test_a_counter_gives_no_ages(read, numbers):
    people = "age;n\n{};500\n{};1500\n{};8000\n".format(*numbers)
    with pytest.raises(ValueError, match="pass ages="):
        read(BARE, people)
    assert_right(read(BARE, people, ages=[0, 5, 20]))


def test_stated_ages_overrule_bare_numbers(read):
    midpoints = "age,n\n50,8000\n2.5,500\n12.5,1500\n"
    with pytest.raises(ValueError, match="the youngest group must start at 0"):
        read(BARE, midpoints)
    assert_right(read(BARE, midpoints, ages=[0, 5, 20]))
    assert_right(read("0,10,20\n" + BARE, "0,5\n10,15\n20,80\n", ages=[0, 5, 20]))


def test_a_count_beyond_80_is_read_as_years_and_says_so(read):
    matrix, people = ("1," * 81 + "\n") * 81, "".join(f"{k}.0,7\n" for k in range(81))
    with pytest.warns(UserWarning, match="read 0 to 80 as single years"):
        assert read(matrix, people).labels[-2:] == ["79", "80+"]


def test_names_are_compared_in_one_form(read):
    people = "age,人口（人）,Rural  People,urban\n0-4,5,1,4\n5-19,15,9,6\n20+,80,30,50\n"
    for column in ("人口（人）", "人口(人)", ["rural people", " URBAN"]):
        assert_right(read(people=people, column=column))
    assert_right(read(people="then now\n0-4 1 5\n5-19 1 15\n20+ 1 80\n", column="now"))


def test_the_values_of_pairs_can_be_named(read):
    matrix = "".join(f"{line},{k * k or 'sd'}\n" for k, line in enumerate(PAIRS.splitlines()))
    with pytest.raises(ValueError, match=r"\['mean', 'sd'\] with value="):
        read(matrix)
    assert_right(read(matrix, value="Mean"))
    with pytest.raises(ValueError, match="needs a row for each pair"):
        read(value="mean")


@pytest.mark.parametrize(
    "rest",
    ["Total,11000\n", "Not stated,1000\n", "年齢不詳,1000\n総数,11000\n", "UNK,1000\nAll,10000\n"],
)
def test_people_of_unknown_age_are_left_out_aloud(read, rest):
    with pytest.warns(UserWarning, match=r"left out 9\.1% of the people"):
        contacts = read(people=PEOPLE + rest)
    assert_right(contacts)
    assert "9.1%" in contacts.source


@pytest.mark.parametrize(
    ("people", "message"),
    [
        ("0-4,5\n5-19,15\n20-39,30\n40-64,50\n", "found nobody older than '40-64'"),
        (PEOPLE.replace("20+", "20-64"), "found nobody older than '20-64'"),
        (PEOPLE.replace("people", "M,F"), "found only one sex, in the column 'M'"),
    ],
)
def test_a_population_that_lacks_some_people_is_pointed_out(read, people, message):
    with pytest.warns(UserWarning, match=message):
        assert_right(read(people=people))


def test_people_older_than_the_matrix_join_its_last_group_aloud(read):
    with pytest.warns(UserWarning, match=r"up to '80\+' in the group '20-79'"):
        assert_right(read(MATRIX.replace("20+", "20-79"), "0-4,5\n5-19,15\n20-79,70\n80+,10\n"))


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (("adults", "children", "infants"), "seem to be out of order"),
        (("young", "old", "adult"), "also come in the order"),
        (("0 à 4 ans", "20 ans et plus", "5 à 19 ans"), "seem to be out of order"),
    ],
)
def test_names_that_are_out_of_order_are_refused(read, labels, message):
    people = "0,{},5\n1,{},80\n2,{},15\n".format(*labels)
    with pytest.raises(ValueError, match=message):
        read("young,adult,old\n" + BARE, people, ages=[0, 5, 20])


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(stream)
    return stream.getvalue()


def test_workbooks(read, monkeypatch):
    matrix = [["Survey", 2020], [], [None, *GROUPS]]
    matrix += [[name, *row] for name, row in zip(GROUPS, EXPECTED, strict=True)]
    people = [["0-4", 0.625], ["5-19", 1.875], ["20+", 10]]
    both = workbook(Contacts=matrix, People=people)
    assert_right(read(workbook(only=matrix), european(PEOPLE), decimal=","))
    assert_right(read(both, both, sheet="contacts", population_sheet="People"))
    with pytest.raises(ValueError, match=r"sheet must be one of \['Contacts', 'People'\]"):
        read(both)
    with pytest.raises(ValueError, match="sheet='People' needs a workbook"):
        read(people=both, sheet="People")
    people[1][0] = datetime.date(2020, 5, 19)
    with pytest.raises(ValueError, match=r"sheet only, line 2, column 1: .* made the date"):
        read(people=workbook(only=people))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ModuleNotFoundError, match="pip install openpyxl"):
        read(both)


def test_open_files_and_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "people.csv").write_text(PEOPLE)
    for matrix in (io.StringIO(MATRIX), io.BytesIO(MATRIX.encode("utf-16"))):
        assert_right(read_contacts(matrix, "~/people.csv", rows="participants"))


def frame(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def test_pandas_tables():
    pairs, people = frame(PAIRS), frame(PEOPLE)
    matrices = [
        frame(MATRIX),
        frame(MATRIX, index_col=0),
        frame(BARE, header=None),
        pairs.sort_values("mean"),
        pairs.pivot(index="from", columns="to", values="mean"),
        pairs.groupby(["from", "to"])["mean"].sum(),
    ]
    populations = [
        people.sort_values("age"),
        people.groupby("age")["people"].sum(),
        people.set_index("age").T,
        pd.Series([80, 5, 15], pd.Index([20, 0, 5], name="age"), name=2020),
        pd.Series([5, 15, 80], [0, 3, 6]),
    ]
    for matrix in matrices:
        assert_right(read_contacts(matrix, people, rows="participants"))
    for population in populations:
        assert_right(read_contacts(matrices[0], population, rows="participants"))
    with pytest.raises(ValueError, match="may be ages or row numbers"):
        read_contacts(pairs, pd.Series({20: 80, 0: 5, 5: 15}), rows="participants")
