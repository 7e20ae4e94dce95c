"""The tree is as docs/architecture.md describes it."""

import re
from collections import Counter

from support import ROOT

PACKAGE = ROOT / "cagenet"
MODULES = list(PACKAGE.rglob("*.py"))
ARCHITECTURE = (ROOT / "docs/architecture.md").read_text()


def test_no_folder_has_more_than_twelve_modules():
    assert [folder for folder, count in Counter(file.parent for file in MODULES).items() if count > 12] == []


def test_no_two_modules_share_a_name():
    assert [name for name, count in Counter(file.stem for file in MODULES).items() if count > 1] == ["__init__"]


def test_the_page_lists_every_folder():
    def folders(parent):
        return {each.name for each in parent.iterdir() if each.is_dir() and each.name != "__pycache__"}

    table = ARCHITECTURE.partition("## The tree")[2].partition("## ")[0]
    rows = re.findall(r"^\| `(\w+)` \|[^|]*\|([^|]*)\|", table, re.MULTILINE)
    listed = {package: set(re.findall(r"\w+", inside)) for package, inside in rows}
    assert listed == {package: folders(PACKAGE / package) for package in folders(PACKAGE)}


def test_every_module_that_the_manual_names_exists():
    paths = [file.as_posix() for file in (*MODULES, *ROOT.glob("[bn]*/*.py"), *ROOT.glob("tests/**/*.py"))]
    named = {name for page in ROOT.glob("docs/*.md") for name in re.findall(r"`([\w/]+/\w+\.py)`", page.read_text())}
    assert len(named) > 20
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in paths)] == []
