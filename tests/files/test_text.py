"""Text tables as people save them."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scattergrid as sg
from scattergrid._files import Table, read_nodes, read_table, text_reader, write_nodes, write_table

POINTS = [[0.5, -1.25], [0.001, 2.0], [1234.5, 0.75]]
CLEAN = "0.5,-1.25\n0.001,2.0\n1234.5,0.75\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",", " ")


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.strip(),
        CLEAN + "\x1a",
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("Maße der Platte\nx [µm],y [µm]\n" + CLEAN).encode("cp1252"),
        ("Пластина\n" + CLEAN).encode("cp1251"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n", "\n,\n")),
        *(CLEAN.replace(",", gap) for gap in (";", "\t", "   ", ", ", " , ", "|", ",\t", " \t")),
        *(EUROPEAN.replace(";", gap) for gap in (";", "\t", " ", "; ")),
        "sep=;\n" + EUROPEAN,
        EUROPEAN.replace("1234", "1.234"),
        EUROPEAN.replace("1234", "1\u00a0234"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        '"0,5","-1,25"\n"0,001","2,0"\n"1234,5","0,75"\n',
        "0.5\t\t-1.25\n0.001\t2.0\n1234.5\t0.75\n",
        "  5.0D-1 -1.25d0\n  1.0D-3  2.\n +1.2345E+03 .75\n",
        CLEAN.replace("-", "\u2212"),
        "Survey of 3 May 2024\n\nX,Y\n" + CLEAN,
        "Survey 2024\n" + SPACED,
        "Points of run 7, corrected\n" + CLEAN,
        "x (m)  y (m)\n" + SPACED,
        "x,y\nmm,mm\n" + CLEAN,
        "a,b\n" + CLEAN,
        "3\n" + SPACED,
        "# made today\n% and checked\n" + CLEAN.replace("2.0\n", "2.0 # sic\n#1,2\n"),
        "x,y\n0.5,-1.25\n\ufeffx,y\n0.001,2.0\n1234.5,0.75\n",
        ",x,y\n,0.5,-1.25\n,0.001,2.0\n,1234.5,0.75\n",
        "ID,Y,X,Red\n1,-1.25,0.5,3\n2,2,0.001,4\n3,0.75,1234.5,5\n",
        "# id x y\n1 0.5 -1.25\n2 0.001 2\n3 1234.5 0.75\n",
        '"x" "y"\n"1" 0.5 -1.25\n"2" 0.001 2\n"3" 1234.5 0.75\n',
        "lat,lon\n-1.25,0.5\n2,0.001\n0.75,1234.5\n",
        "#ff0000,0.5,-1.25\n#00ff00,0.001,2\n#0000ff,1234.5,0.75\n",
        "007,0.5,-1.25,Room 1 2\n008,0.001,2,b\n010,1234.5,0.75\n",
    ],
)
def test_saved_forms_give_the_clean_result(saved, content):
    assert read_nodes(saved(content)).points.tolist() == POINTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y\n", "line 1: found no rows"),
        ("x,y\n1.5,2\n3,oops\n", "line 3: column 'y' is 'oops'"),
        ("1.5,oops\n3,4\n5,6\n", "line 1: column 1 .* 'oops'"),
        ("1.5 2.O\n3 4\n5 6\n", "line 1: column 1 .* '2.O'"),
        ("1.5\n3,4\n5,6\n", "line 1: found 1 cell"),
        ("x,y\n1.5,\n3,4\n", "line 2: column 'y' is empty"),
        ("1,2\n\n3,nan\n", "line 3: .* finite"),
        ("1,2\n3,1e999\n", "line 2: .* too large"),
        ("1,2\n3,4\n5\n", "line 3: found 1 cell"),
        ("1,2\n3,4_0\n", "line 2: .* not a number"),
        ("x,y\n0,5,1,5\n", "line 2: found 4 cells where the header has 2"),
        ("1,5;2\n2.5;3\n", "line 2: .* decimal mark"),
        ("1,5;2\n2.500;3\n", "line 2: .* decimal mark"),
        ("1,234\t5\n6\t7,891\n", "line 1: .* decimals or thousands"),
        ("0,5\n0,05\n", "decimal commas"),
        ("1,0.5,0.5\n2,0.1,0.2\n", r"columns=\[1, 2\]"),
        ("0.5,0.5,255,0,0\n", "line 1: 5 columns .* columns="),
        ("1.5,2.5mm\n3.5,4.5mm\n", "line 1: .* '2.5mm'"),
        ("x,y,X\n1,2,3\n", "same coordinate"),
        ('x,y,label\n1,2,"open\n3,4,b\n', "line 2: a quotation mark"),
        ("name,x,y\na,1,2\n#7,3,4\n", "line 3: .* a comment or a row"),
        ("n,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "line 4: this row sums up"),
        ("0.5,\n1.5,\n", "line 1: column 1 .* is empty"),
        ("4\n1 2\n3 4\n", "line 1: .* number of rows"),
        (b"\xef\xbb\xbf1,2\n3,4\xff\n", "line 2: this is not utf-8"),
        (b"1,2\n3,4\n\0\0\0", "line 3: .* zero byte"),
    ],
)
def test_broken_and_ambiguous_tables_give_the_line_and_the_cause(saved, content, message):
    with pytest.raises(ValueError, match=message):
        read_nodes(saved(content))


def test_options_settle_what_the_file_does_not(saved):
    path = saved("1,234\t5\n")
    assert read_nodes(path, decimal=",").points.tolist() == [[1.234, 5]]
    assert read_nodes(path, decimal=".").points.tolist() == [[1234, 5]]
    assert read_nodes(saved("0,5\n0,05\n"), decimal=",").points.tolist() == [[0.5], [0.05]]
    assert read_nodes(saved("1:2\n"), delimiter=":").points.tolist() == [[1, 2]]
    path = saved("a,b,c,d\n1,2,3,4\n")
    assert read_nodes(path, columns=["D", 1]).points.tolist() == [[4, 2]]
    for columns in (["e"], [4], [0, 0], []):
        with pytest.raises(ValueError, match="columns="):
            read_nodes(path, columns=columns)


def test_a_guessed_code_page_is_announced_only_if_it_matters(saved):
    path = saved("x,y,town\n1,2,Łódź\n".encode("cp1250"))
    assert len(read_nodes(path)) == 1
    with pytest.warns(UnicodeWarning, match="encoding="):
        read_table(path)
    assert read_table(path, encoding="cp1250").extras["town"].tolist() == ["Łódź"]


def test_extra_columns_follow_their_rows_unchanged(saved, tmp_path):
    rows = [
        "id,y,x,code,red,w",
        "007,2.0,1.0,1.10,255,0.5",
        "8,4.0,3.0,1.2,0,0.1",
        "9,6.0,5.0,2,7,1.5",
    ]
    write_table(tmp_path / "out.csv", read_table(saved("\n".join(rows))).take([0, 2]))
    assert (tmp_path / "out.csv").read_text().splitlines() == [rows[0], rows[1], rows[3]]


def test_extra_numbers_are_spelled_as_the_coordinates_are(saved):
    table = read_table(saved("x;y;mass\n0,5;1;1.500,5\n2;3;0,25\n"))
    assert table.extras["mass"].tolist() == [1500.5, 0.25]


def test_a_cloud_without_a_header_stays_without(saved, tmp_path):
    table = read_table(saved("0.5 1.5 2.5 255 0 9\n", "cloud.xyz"))
    assert table.points.tolist() == [[0.5, 1.5, 2.5]]
    write_table(tmp_path / "out.xyz", table)
    assert (tmp_path / "out.xyz").read_text() == "0.5 1.5 2.5 255 0 9\n"


def test_a_boundary_column_may_hold_flags_names_or_numbers(saved):
    for cells, groups in [
        (("TRUE", "false", "True"), {"boundary": [0, 2]}),
        (("wall", "", "inlet"), {"wall": [0], "inlet": [2]}),
        (("2", "0", "1"), {"2": [0], "1": [2]}),
    ]:
        text = "x,Boundary\n" + "".join(f"{i},{cell}\n" for i, cell in enumerate(cells))
        assert {k: v.tolist() for k, v in read_nodes(saved(text)).groups.items()} == groups


def test_formulas_stay_text(tmp_path):
    labels = ["=1+1", "+A1", "-A1", "@SUM(A1)", "'=kept", "-2.5", "a;=1", "'plain"]
    write_nodes(tmp_path / "out.csv", np.arange(8.0), {"=name": labels})
    with (tmp_path / "out.csv").open() as file:
        cells = [row[1] for row in csv.reader(file)]
    assert [cell for cell in cells if cell[0] in "=+-@"] == ["-2.5"]
    assert read_table(tmp_path / "out.csv").extras["=name"].tolist() == labels


@given(
    labels=st.lists(st.text(" a1,;|\t\"'#%!/=-.é\n").map(str.strip), min_size=1, max_size=4),
    suffix=st.sampled_from([".csv", ".tsv", ".txt"]),
    first=st.booleans(),
)
def test_any_label_reads_back(tmp_path_factory, labels, suffix, first):
    labels = ["a", *(label.replace("\n", "_") if suffix == ".txt" else label for label in labels)]
    points = np.arange(2.0 * len(labels)).reshape(-1, 2)
    table = Table(points, {"label": np.array(labels, object)}, order=("label",) * first)
    path = tmp_path_factory.mktemp("labels") / f"out{suffix}"
    write_table(path, table)
    back = read_table(path)
    assert back.extras["label"].tolist() == labels
    assert np.array_equal(back.points, points)


def test_blocks_do_not_change_the_result(saved, monkeypatch):
    monkeypatch.setattr(text_reader, "_BLOCK", 64)
    rows = [f"{i};{i};{i}" for i in range(300)] + ['0,5;1,0D1;"two\nlines"', "# done"] * 20
    table = read_table(saved("x;y;note\n" + "\n".join(rows)))
    assert table.points.tolist() == [[i, i] for i in range(300)] + [[0.5, 10]] * 20
    assert table.extras["note"].tolist() == [*map(str, range(300)), *["two\nlines"] * 20]
    with pytest.raises(ValueError, match="line 362: "):
        read_table(saved("x;y;note\n" + "\n".join([*rows, "1;?;"])))


def test_numpy_reads_what_is_written(tmp_path):
    nodes = sg.Nodes(POINTS, [1])
    write_nodes(tmp_path / "out.txt", nodes)
    assert np.array_equal(np.loadtxt(tmp_path / "out.txt"), np.c_[POINTS, [0, 1, 0]])
