import random

import pytest

from reliab import text
from reliab.errors import InputError, ReliabWarning


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_decoded_with_one_kind_of_line_end(encoding):
    assert text.decode("λ,长细比\r\n30,40\r50".encode(encoding), "f") == "λ,长细比\n30,40\n50"


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        *(
            (word, "cp1252")
            for word in ("Größe", "Prüfkörper", "mm²,E", "100\xd7100", "créé,", "\u2014,\u2014")
        ),
        *(
            (word, "gb18030")
            for word in ("长细比", "a,λ,b", "mm²,E", "100\xd7100", "A组,柱", "\u2014,\u2014")
        ),
    ],
)
def test_a_code_page_is_told_from_a_few_characters(content, encoding):
    with pytest.warns(ReliabWarning, match=encoding):
        assert text.decode(content.encode(encoding), "f") == content


def test_a_wrong_stated_encoding_is_refused():
    with pytest.raises(InputError, match="f, line 1 holds a byte that is not text in utf-8"):
        text.decode(b"caf\xe9", "f", "utf-8")


@pytest.mark.parametrize("stray", [b"\xe9", b"\0"])
def test_a_stray_byte_is_refused_with_its_line(stray):
    with pytest.raises(InputError, match="f, line 2 holds a byte"):
        text.decode("Größe,Prüfkörper\n".encode() + stray + b",1\n", "f")


def test_a_file_that_cannot_be_read_is_named(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        text.read_bytes(tmp_path)
    path = tmp_path / "big.csv"
    with pytest.raises(InputError, match=r"big\.csv: there is no such file"):
        text.read_bytes(path)
    with path.open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(InputError, match="limit of 50 MB"):
        text.read_bytes(path)


def test_messages_suggest_and_stay_short():
    assert text.suggestion("Sede", ["seed", "title"]) == "Did you mean 'seed'?"
    assert text.suggestion("x", ["seed", "title"]) == "Use one of: seed, title."
    assert text.listed(list("abcdefghijkl")).endswith("j\n... and 2 more.")
    assert text.joined(list(range(12))).endswith("8, 9 and 2 more")


@pytest.mark.parametrize("size", [99_999, 100_000, 100_001, 150_000])
def test_a_file_is_read_whole_up_to_the_limit_and_refused_beyond(size, tmp_path, monkeypatch):
    content, path = random.Random(0).randbytes(size), tmp_path / "tests.csv"
    monkeypatch.setattr(text, "MAX_FILE_BYTES", size)
    path.write_bytes(content)
    assert text.read_bytes(path) == content
    path.write_bytes(content + b"1")
    with pytest.raises(InputError, match="larger than the limit"):
        text.read_bytes(path)
