"""The manual is true: its commands run, and it has every key and column."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from cagenet.results import layout
from cagenet.scenario.convert import dotted_keys

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """`sh` and `python` blocks are run. A `console` block needs other hosts or Docker, or is run by CI itself."""
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.timeout(1200)
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_commands_run(tmp_path, page):
    for folder in ("topologies", "nodes"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in blocks(page):
        named = re.match(r"# (\S+\.(py|toml))\n", code)
        file = tmp_path / (named[1] if named else f"block.{language}")
        file.write_text(code, encoding="utf-8")
        program = {"sh": ["bash", "-e"], "python": [sys.executable], "toml": ["cagenet", "scenario"]}[language]
        done = subprocess.run([*program, file], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stderr


def test_every_key_and_column_is_described():
    keys = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [key for key in dotted_keys() if f"`{key.rpartition('.')[2]}`" not in keys] == []
    results = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    columns = {*(column for table in layout.TABLES for column in layout.columns(table, 2)), *layout.RUN_FIGURES}
    assert [column for column in columns if f"`{column}`" not in results] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
