"""Text in a legacy code page is read as it was meant, or else the message shows what was meant."""

import pytest

from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats.text.tables import read_content


@pytest.mark.parametrize(
    ("names", "code_page"),
    [
        ("Genève Tromsø Málaga kg/m²", "cp1252"),
        ("Łódź Wrocław Kraków", "cp1250"),
        ("Přerov České", "cp1250"),
        ("İzmir Diyarbakır Ağırlık", "cp1254"),  # noqa: RUF001
        ("Málaga Besançon", "mac-roman"),
        ("Москва", "cp1251"),
        ("Αθήνα", "cp1253"),
        ("القاهرة", "cp1256"),
        ("コレステロール 東京", "cp932"),
        ("上海", "gbk"),
        ("서울", "cp949"),
    ],
)
def test_the_code_page_is_found_and_reported(save, names, code_page):
    [text] = read_content(save(f"study\n{names}\n".encode(code_page)))
    assert text.data.decode() == f"study\n{names}\n"
    assert "line 2: the text is not UTF-8" in text.warnings[0]
    assert f"' in {code_page}. If" in text.warnings[0]


def test_a_no_break_space_in_a_number_is_no_letter(save):
    assert read_content(save(b"1\xa0234\n"))[0].data == b"1 234\n"


@pytest.mark.parametrize(("name", "code_page"), [("Győr", "cp1250"), ("Rīga", "cp1257")])
def test_a_doubtful_accent_is_shown_each_way(save, name, code_page):
    [text] = read_content(save(name.encode(code_page)))
    assert f"'{name}' in {code_page}" in text.warnings[0]


def test_a_doubtful_script_needs_its_code_page_named(save, monkeypatch):
    path = save("study\n北京\n".encode("gbk"))
    with pytest.raises(InputError, match=r"line 2: .*'北京' in gbk.*RVW_ENCODING"):
        read_content(path)
    monkeypatch.setenv("RVW_ENCODING", "gbk")
    assert read_content(path)[0].data.decode() == "study\n北京\n"
    monkeypatch.setenv("RVW_ENCODING", "Klingon")
    with pytest.raises(UsageError, match="no code page"):
        read_content(path)


def test_utf8_and_a_code_page_in_one_file(save):
    path = save("Łódź\n".encode() + "Wrocław\n".encode("cp1250"))
    assert read_content(path)[0].data.decode() == "Łódź\nWrocław\n"
