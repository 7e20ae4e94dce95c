"""A terminal wraps sentences, whatever their words, and never a command or a path."""

import sys
from pathlib import Path

from cagenet.cli.terminal import print_labelled, print_result


def narrow(monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "40")


def test_a_sentence_is_wrapped_though_it_has_a_slash_and_the_programs_name(monkeypatch, capsys):
    narrow(monkeypatch)
    print_labelled([("Note", "cagenet counts 250 kbit/s for each of the five radios in this room")])
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) > 1 and max(map(len, lines)) <= 40


def test_a_folder_with_spaces_and_the_command_on_it_stay_whole(run, monkeypatch, capsys):
    name = "a folder with a long name and no slash in it"
    result = run({"steps": 3, "require.separation": 5}, out=Path(name))
    narrow(monkeypatch)
    print_result(result)
    lines = capsys.readouterr().out.splitlines()
    assert f"To find out more: cagenet explain '{result.folder}'" in lines
    assert f"  Files       {result.folder}" in lines
