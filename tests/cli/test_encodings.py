"""Output on a system whose encoding is cp1252, as most Windows machines have."""

import io
import sys

import pandas as pd
import pytest
import support

NAME = "重组竹"


class Terminal(io.TextIOWrapper):
    def isatty(self):
        return True


@pytest.fixture
def printed(call, monkeypatch, tmp_path):
    """The bytes that a command sends to a file, a pipe or a terminal, and its error text."""

    def printed(to, *arguments):
        with (tmp_path / "output").open("w+b") if to == "file" else io.BytesIO() as buffer:
            stream = (Terminal if to == "terminal" else io.TextIOWrapper)(buffer, "cp1252", newline="\n")
            with monkeypatch.context() as patch:
                patch.setattr(sys, "stdout", stream)
                code, _, error = call(*arguments)
            assert code == 0
            buffer.seek(0)
            return buffer.read(), error

    return printed


@pytest.fixture
def capacity_of(small_run, tmp_path):
    def arguments(*names):
        column = {"name": names, "area_mm2": 8100, "slenderness": 60, "fc_mpa": 42, "e_mpa": 12_500}
        pd.DataFrame(column).to_csv(tmp_path / "columns.csv", index=False)
        return "capacity", small_run.folder, "--type", "poplar-lvl", "--columns", tmp_path / "columns.csv"

    return arguments


@pytest.mark.parametrize(("to", "start"), [("file", "\ufeffname,"), ("pipe", "name,")])
def test_a_table_that_the_code_page_cannot_hold_is_utf_8(printed, capacity_of, to, start):
    text = printed(to, *capacity_of("Épicéa", NAME))[0].decode("utf-8")
    assert text.startswith(start)
    assert pd.read_csv(io.StringIO(text))["name"].tolist() == ["Épicéa", NAME]


def test_a_table_that_the_code_page_can_hold_stays_in_it(printed, capacity_of):
    output, _ = printed("file", *capacity_of("Épicéa"))
    assert pd.read_csv(io.BytesIO(output), encoding="cp1252")["name"].tolist() == ["Épicéa"]


def test_a_terminal_that_lacks_letters_says_so(printed, capacity_of):
    output, error = printed("terminal", *capacity_of(NAME))
    assert rb"\u91cd" in output
    assert error.count("This terminal uses cp1252") == 1


@pytest.mark.filterwarnings("ignore::reliab.ReliabWarning")
def test_lines_and_tables_of_other_commands_are_legible(printed, tmp_path):
    assert NAME in printed("pipe", "init", tmp_path / NAME)[0].decode("utf-8")
    tests = [support.synthetic_tests({name: 1}, (10 * len(name),), 1, name) for name in ("Épicéa", NAME)]
    pd.concat(tests).to_csv(tmp_path / "tests.csv", index=False)
    text = printed("pipe", "data", tmp_path / "tests.csv")[0].decode("utf-8")
    assert ("Épicéa" in text, NAME in text) == (True, True)


def test_an_error_is_legible_in_a_log(call, monkeypatch):
    log = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stderr", log)
    assert call("report", NAME)[0] == 2
    assert log.buffer.getvalue().decode("utf-8").startswith(f"error: {NAME} is not")


def test_a_table_in_another_code_page_is_read_by_the_option_that_its_error_names(call, small_run, tmp_path):
    table = tmp_path / "columns.csv"
    table.write_bytes("name,area_mm2,slenderness,fc_mpa,e_mpa\n備考、柱,8100,60,42,12500".encode("cp932"))
    arguments = ("capacity", small_run.folder, "--type", "poplar-lvl", "--columns", table)
    assert "--encoding" in call(*arguments)[2]
    assert "備考、柱" in call(*arguments, "--encoding", "cp932")[1]
    run = ("run", "--tests", table, "--out", tmp_path / "run")
    assert "load_kn is missing" in call(*run, "--encoding", "cp932")[2]
    assert "'klingon' is not known" in call(*run, "--encoding", "klingon")[2]
    assert "for the tables of --tests" in call("run", "--encoding", "cp932")[2]
