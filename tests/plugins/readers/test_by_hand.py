"""Tables as people keep them: workbooks, rows of units, and names in a code page."""

import zipfile

import openpyxl
import pytest

from manifold import DataError
from tests.plugins.readers.reading import read, read_text

ROWS = [["sort", "x", "y"], ["a", 1.5, 2], [None, 3, 4], [None, 5, 7], ["b", 8, 9], [None, 1, 1]]
VALUES = [row[1:] for row in ROWS[1:]]


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))


def test_a_merged_label_holds_for_all_its_rows(tmp_path):
    book = workbook([[None, "Results"], [], *([None, *row] for row in ROWS)])
    for cells in ("B1:D2", "B4:B6", "B7:B9", "F20:F21"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    data, _ = read(tmp_path / "a.xlsx")
    assert (data.values.tolist(), list(data.labels)) == (VALUES, list("aaabb"))


def test_a_formula_needs_a_stored_value(tmp_path):
    path = tmp_path / "a.xlsx"
    workbook([[*ROWS[0], "sum"], *([*row, "=1+2"] for row in ROWS[1:])]).save(path)
    with pytest.raises(DataError, match="cell D2 holds a formula whose value was never stored"):
        read(path)
    for choice in ({"ignore": "sum"}, {"columns": ["x", "y"]}):
        assert read(path, **choice)[0].values.tolist() == VALUES
    with zipfile.ZipFile(path) as archive:
        empty = next(
            form
            for form in (b"<v></v>", b"<v />", b"<v/>")
            if form in archive.read("xl/worksheets/sheet1.xml")
        )
    rewrite(path, empty, b"<v>0</v>")  # as XlsxWriter does
    with pytest.raises(DataError, match="cell D2"):
        read(path)
    rewrite(path, b'fullCalcOnLoad="1"', b"")
    assert read(path)[0].values[:, 2].tolist() == [0] * 5


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_worksheet_is_read_only_by_name(tmp_path, state):
    book = workbook(ROWS)
    lookup = book.copy_worksheet(book.active)
    lookup.title, lookup.sheet_state, lookup["B2"] = "Lookup", state, 99
    book.save(tmp_path / "a.xlsx")
    data, said = read(tmp_path / "a.xlsx")
    assert data.values.tolist() == VALUES and "names them: Lookup" in said
    assert read(tmp_path / "a.xlsx", worksheet="Lookup")[0].values[0, 0] == 99


@pytest.mark.parametrize("units", [",cm,kg,s", "-,mg/L,-,-", ",,%,", "unit,[m],(a.u.),°C", ",,,m/s²"])
@pytest.mark.parametrize("title", ["", "Results\n\n"])
def test_a_row_of_units_is_neither_a_row_nor_the_header(tmp_path, units, title):
    text = f"{title}name,length,mass,rate\n{units}\n" + "".join(f"r{at},1.5,{at}.5,3\n" for at in range(6))
    with pytest.raises(DataError, match=f"line {4 if title else 2} .* row of units. Set `data.header: true`"):
        read_text(tmp_path, text)
    data, said = read_text(tmp_path, text, header=True)
    assert data.columns == ("length", "mass", "rate") and "the columns' units" in said
    assert data.values.tolist() == [[1.5, at + 0.5, 3] for at in range(6)]


def test_short_names_and_gaps_are_no_units(tmp_path):
    assert read_text(tmp_path, "Results,of May\n\na,b\n1.5,2\n3,4\n5,6\n")[0].columns == ("a", "b")
    assert len(read_text(tmp_path, "name,x,y\nm,NA,\ng,3,4\ns,5,6\n")[0]) == 3


NAMES = [
    ("cp1251", "Иван Олег Анна"),
    ("cp1251", "Москва Тула Омск"),
    ("cp1251", "кот пёс мышь"),
    ("cp1251", "Юг Уфа Ян"),
    ("cp1251", "Київ Львів Одеса"),
    ("cp1251", "МОСКВА ТУЛА ОМСК"),
    ("koi8_r", "Москва Казань Самара"),
    ("gbk", "北京 上海 广州"),
    ("gbk", "张三 李四 王五"),
    ("gbk", "样本1 样本2 样本3"),
    ("gbk", "猫 狗 鱼"),
    ("cp949", "서울 부산 대구"),
    ("cp949", "김민수 이영희 박지성"),
    ("cp932", "東京 大阪 さくら"),
    ("big5", "台北 高雄 新竹"),
    ("cp1253", "Αθήνα Πάτρα Βόλος"),
    ("cp1252", "José Müller Ação"),
    ("cp1252", "Größe Øre Åse"),
    ("cp1255", "ירושלים חיפה אשדוד"),
    ("cp1256", "القاهرة دمشق بغداد"),
    ("cp874", "กรุงเทพ เชียงใหม่ ภูเก็ต"),
]


@pytest.mark.parametrize(("encoding", "words"), NAMES)
def test_short_names_in_a_code_page(tmp_path, encoding, words):
    text = "name,x\n" + "".join(f"{name},1.5\n" for name in words.split())
    data, said = read_text(tmp_path, text.encode(encoding))
    assert list(data.ids) == words.split() and f"{words.split()[1]!r} in line 3" in said


def test_zero_bytes_that_pad_a_cell_are_dropped_and_others_are_refused(tmp_path):
    data, said = read_text(tmp_path, 'name,v\nab\0\0,"[1, 2]"\ncd,"[3, 4]"\0\n')
    assert (data.names.tolist(), data.values.tolist()) == (["ab", "cd"], [[1, 2], [3, 4]])
    assert "2 cells" in said
    for damaged in ("a,b\n1,2\0005\n3,4\n", "a,b\n1,2" + "\0" * 512 + "\n3,4\n"):
        with pytest.raises(DataError, match="zero bytes"):
            read_text(tmp_path, damaged)
