"""What the commands print, on a terminal and in a log."""

import io
import logging
import re
import sys
import warnings

import pytest

from hrtf_export.cli import console
from hrtf_export.cli.failures import exit_code_of
from hrtf_trainer.errors import HrtfWarning

MARKUP = "[/b] [red]:fire:"


@pytest.fixture
def terminal(monkeypatch):
    """Makes the named stream a terminal of 60 columns."""

    def attach(name):
        stream = io.StringIO()
        stream.isatty = lambda: True
        monkeypatch.setattr(sys, name, stream)
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setenv("COLUMNS", "60")
        return stream

    return attach


def test_only_our_warnings_are_shown_and_each_once(monkeypatch, capsys):
    def work():
        for _ in range(2):
            warnings.warn("ours", HrtfWarning, stacklevel=1)
        warnings.warn("a library's", RuntimeWarning, stacklevel=1)
        logging.getLogger("library").warning("a library's")

    monkeypatch.setattr(sys, "warnoptions", [])
    monkeypatch.setattr(logging.root, "handlers", [])
    assert exit_code_of(work) == 0
    assert capsys.readouterr() == ("", "warning: ours\n")


def test_progress_is_a_bar_with_time_left_on_a_terminal(capsys, terminal):
    screen = terminal("stderr")
    with console.progress_display(MARKUP) as progress:
        progress(1, 2)
        console.tell(f"meanwhile {MARKUP}")
        console.say("a result")
    shown = re.sub(r"\x1b\[[\d;?]*[A-Za-z]", "", screen.getvalue())
    assert re.search(
        rf"meanwhile {re.escape(MARKUP)}\n.*{re.escape(MARKUP)} .* 50% .* left", shown, re.S
    )
    assert capsys.readouterr().out == "a result\n"


def test_progress_is_a_few_lines_in_a_log(capsys):
    with console.progress_display("Fitting") as progress:
        for done in range(1001):
            progress(done, 1000)
    assert re.findall(r"Fitting: (\d+)%", capsys.readouterr().err) == ["25", "50", "75", "100"]


def test_text_survives_a_terminal_that_cannot_show_it(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", newline=""))
    console.say("é \udcff \x1b[0m \u202e")
    assert sys.stdout.buffer.getvalue() == b"\\xe9 \\udcff \\x1b[0m \\u202e\n"


def test_tables_keep_text_as_text_and_each_row_on_a_line(capsys):
    long = "word " * 100 + MARKUP
    console.say_fields([("Name", long), ("", "x")])
    console.say_table([["", "A", "BB"], [MARKUP, "1.25", "3"]])
    assert capsys.readouterr().out.splitlines() == [
        f"  Name  {long}",
        "        x",
        "                        A   BB",
        f"  {MARKUP}   1.25    3",
    ]


def test_a_long_value_wraps_in_its_column_on_a_terminal(terminal):
    screen = terminal("stdout")
    console.say_fields([("Name", "word " * 15)])
    console.say_fields([("Copy", "word " * 15)], wrap=False)
    assert screen.getvalue().splitlines() == [
        "  Name " + " word" * 10,
        "       " + " word" * 5,
        "  Copy " + " word" * 15,
    ]
