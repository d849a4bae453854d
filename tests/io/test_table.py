import csv
import io
import warnings

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import projkit as pk
import projkit_bgn
from projkit_classic import Latin

UNKNOWN = ["?", "NaN", "NA", "n/a", "#N/A", "<NA>", "null"]


def tables(cells):
    rows = st.integers(3, 5).map(lambda width: st.lists(cells, min_size=width, max_size=width))
    return rows.flatmap(lambda row: st.lists(row, min_size=3, max_size=6))


def cells_of(table):
    return [cells for _, cells in table.rows]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table").write_bytes(text.encode())
        return pk.read_table(tmp_path / "table", **options)

    return read


@given(
    rows=tables(st.sampled_from(["red", "a, b", 'say "c"', "é;f", "none", "3", "two\nlines"])),
    separator=st.sampled_from(",;\t|"),
    above=st.sampled_from(["", "Fruit\n\n", "# by me\n", "sep=;\n"]),
    has_labels=st.booleans(),
)
def test_words_come_back_as_they_were_written(read, rows, separator, above, has_labels):
    names, labels = list("pqrst"[: len(rows[0])]), [f"w{i}" for i in range(len(rows))]
    lines = zip(["id", *labels], [names, *rows], strict=True)
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(
        [label] * has_labels + row for label, row in lines
    )
    table = read(above + text.getvalue())
    assert (cells_of(table), table.columns, table.separator) == (rows, tuple(names), separator)
    assert table.labels == ({"id": labels} if has_labels else {})


@given(
    rows=tables(st.sampled_from(["0", "7", "12.5", "1e+03", "?"])),
    separator=st.sampled_from([",", ";", "\t", " ", ", ", " | "]),
    form=st.sampled_from(["{}", "[{}]", "  {}  # checked", '"{}"']),
    above=st.lists(st.sampled_from(["Grid 01", "", "% a, b", "-----"]), max_size=3),
)
def test_numbers_come_back_with_their_lines(read, rows, separator, form, above):
    lines = [form.format(separator.join(row)) for row in rows]
    table = read("\r\n".join(above + lines), numbers=True)
    assert table.rows == list(enumerate(rows, len(above) + 1))


@given(st.text('01x?,;\t "\n#-ab|[]', max_size=40), st.booleans(), st.none() | st.booleans())
def test_any_text_gives_rows_in_order_or_a_message(read, text, numbers, labelled):
    try:
        lines = [line for line, _ in read(text, numbers=numbers, labelled=labelled).rows]
    except pk.InputError:
        assert not text.strip() or '"' in text
    else:
        assert lines == sorted(set(lines))


@pytest.mark.parametrize("word", [*UNKNOWN, "None"])
def test_the_readers_agree_on_unknown_cells(read, tmp_path, word):
    text = f"a,b,c\n0,{word},1\n1,0,0\n"
    assert cells_of(read(text))[0][1] == ("None" if word == "None" else "?")
    assert cells_of(read(text, numbers=True))[0][1] == "?"
    assert pk.read_bits(tmp_path / "table").blocks[0][0, 1] == -1


def test_a_name_is_never_unknown(read):
    assert read("NA,EU\nred,x\nblue,y\n").columns == ("NA", "EU")


@pytest.mark.parametrize("text", ["a,b,c\nx,y\nx,z", "a,b\nx,y\nx,z,z\nu,v"])
def test_uneven_rows_are_left_for_the_caller_to_judge(read, text):
    table = read(text)
    assert [list(table.columns), *cells_of(table)] == [line.split(",") for line in text.split()]


def test_tabs_may_only_indent(read):
    assert cells_of(read("\t1 NaN\n\t2 1\n", numbers=True)) == [["1", "?"], ["2", "1"]]


@pytest.mark.parametrize("columns", [None, ["c1", "c2", "c3", "c4"]])
@pytest.mark.parametrize("save", ["to_csv", "to_excel"])
def test_the_header_and_index_of_pandas_are_no_clues(tmp_path, columns, save):
    clues = [[2, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1]]
    getattr(pd.DataFrame(clues, columns=columns), save)(path := tmp_path / "puzzle.xlsx")
    assert Latin().read([path])["clues"].tolist() == clues


def test_categories_may_be_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in ["colour", "size"], ["red", "big"], ["blue", "big"], ["red", "small"]:
        book.active.append(row)
    book.save(tmp_path / "book")
    data = projkit_bgn.instance(tmp_path / "book", layers="2,auto").data
    assert data["items"].tolist() == [[0, 1, 1, 0], [1, 0, 1, 0], [0, 1, 0, 1]]


def test_a_columns_name_tells_its_kind():
    names = ["Time (steps)", "gen", "user_id", "", "valid", "colour"]
    assert list(map(pk.column_kind, names)) == ["time", "time", "label", "label", "data", "data"]


def test_a_padded_title_of_two_columns_is_no_header(read):
    table = read("Title,\np,q\nx,1\ny,2\nx,3\n")
    assert (table.columns, cells_of(table)) == (("p", "q"), [["x", "1"], ["y", "2"], ["x", "3"]])
    assert read("x,\nx,1\ny,1\n").columns == ("x", "")  # This one is never dropped.


@pytest.mark.parametrize(
    "line", ["-----", "|---|:--|", "+==+==+", ".---.---.", "```", "sep=,", "# a", "% a", "// a"]
)
def test_the_readers_agree_on_comments_and_rulers(read, tmp_path, line):
    text, rows = f"a,b,c\n0,1,1\n{line}\n1,0,0\n", [["0", "1", "1"], ["1", "0", "0"]]
    assert cells_of(read(text)) == cells_of(read(text, numbers=True)) == rows
    assert pk.read_bits(tmp_path / "table").blocks[0].astype(str).tolist() == rows


@pytest.mark.parametrize(
    ("names", "index"), [(None, False), (None, True), (range(1, 5), "row"), (None, "row")]
)
def test_no_numbering_of_pandas_is_a_clue(tmp_path, names, index):
    clues = [[2, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1]]
    label = index if isinstance(index, str) else None
    pd.DataFrame(clues, names, names).to_csv(tmp_path / "p", index=bool(index), index_label=label)
    assert Latin().read([tmp_path / "p"])["clues"].tolist() == clues


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("0110\n1001", pk.Bits),
        ("Rule 30, twice\n0 1 1\n1 0 0", pk.Bits),
        ("fruit,a,b\nlime,0,1\nplum,1,1\npear,0,0", pk.Bits),
        ("a,b,notes\n0,1,seen\n1,1,seen\n0,0,lost", pk.Bits),
        ("a,b,colour\n0,1,red\n1,1,red\n0,0,blue", pk.Cells),
        ("colour,a,b\nred,0,1\nred,1,1\nblue,0,0", pk.Cells),
        ("a,b\n" + "0,1\n" * 20 + "2,1\n" * 5, pk.Cells),
    ],
)
def test_the_cells_say_whether_a_file_holds_bits_or_words(tmp_path, text, kind):
    (path := tmp_path / "table").write_text(text)
    with warnings.catch_warnings(action="ignore"):
        found = pk.read_bits_or_words(path)
        if kind is pk.Cells:
            assert found == pk.read_table(path)
        else:
            assert found.blocks[0].tolist() == pk.read_bits(path).blocks[0].tolist()


def test_a_header_makes_words_only_where_they_are_expected(tmp_path):
    (path := tmp_path / "table").write_text("a,b\nyes,1\n")
    assert pk.read_bits_or_words(path).blocks[0].tolist() == [[1, 1]]
    assert cells_of(pk.read_bits_or_words(path, expects_words=True)) == [["yes", "1"]]
    path.write_text("Held out, May\n0,1,1,0\n1,0,1,0")
    assert len(pk.read_bits_or_words(path, expects_words=True).blocks[0]) == 2


def test_a_numbering_from_one_is_read_as_cells_with_a_warning(read):
    with pytest.warns(UserWarning, match="first row and column as cells"):
        assert len(read(",1,2\n1,5,6\n2,7,8", numbers=True).rows) == 3


def test_a_first_column_of_many_distinct_words_is_labels(read):
    with pytest.warns(UserWarning, match="'town' as labels"):
        table = read("town,size\n" + "".join(f"t{number},big\n" for number in range(21)))
    assert (table.columns, len(table.labels["town"])) == (("size",), 21)
