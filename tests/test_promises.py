"""What a release has offered stays: names, arguments, flags, keys, columns and stored folders.

Later releases may add to tests/data/released, and never change what is there.
"""

import inspect
import json
import shutil
import subprocess
import sys
from collections import defaultdict

import pytest
import typer.main
from support import DATA, cli, rows

import cagenet
from cagenet.cli.app import app
from cagenet.inputs.scenarios import presets
from cagenet.results import layout
from cagenet.scenario.convert import dotted_keys
from cagenet.scenario.keys import values_of

RELEASED = DATA / "released"
STAGE = ("target", "centre", "heading", "normal", "margin", "margin_along")  # the rest of it is not promised


def interface():
    """Everything that a user's script or scenario can name, as it is today."""
    offered = {"names": cagenet.__all__, "presets": presets(), "keys": list(dotted_keys())}
    for name in cagenet.__all__:
        thing = getattr(cagenet, name)
        if inspect.isfunction(thing):
            offered[f"{name}()"] = list(inspect.signature(thing).parameters)
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            bases = [base for base in thing.__mro__ if base.__module__.startswith("cagenet.")]
            members = {member for base in bases for member in (*vars(base), *inspect.get_annotations(base))}
            offered[name] = sorted(member for member in members if not member.startswith("_"))
    for stored in ("run-3", "sweep-3", "limit-3"):  # some members exist only on an instance
        opened = cagenet.load(RELEASED / stored)
        offered[type(opened).__name__] += [member for member in vars(opened) if not member.startswith("_")]
    offered["Stage"] = [name for name in offered["Stage"] if name in STAGE]
    for name, command in typer.main.get_command(app).commands.items():
        offered[f"cagenet {name}"] = [
            flag for option in command.params for flag in option.opts if flag.startswith("--")
        ]
    offered["cagenet defender"] = sorted(
        {word for word in cli("defender", "--help").stdout.split() if word.startswith("--")}
    )
    offered |= {f"{table}.csv": layout.columns(table, 3) for table in layout.TABLES}
    on_a_radio = cagenet.load_scenario("lab", {"radio.kind": "wifi"})
    offered |= {f"{table}.csv on a radio": layout.further_columns(table, on_a_radio) for table in ("steps", "messages")}
    offered["paired_differences.csv"] = layout.difference_columns([])
    return offered | {"runs.csv": layout.run_columns([]), "means.csv": layout.mean_columns([])}


def callables():
    """The public functions, constructors and methods, by name."""
    for name in cagenet.__all__:
        thing = getattr(cagenet, name)
        if inspect.isfunction(thing) or name == "Simulation":
            yield name, thing
        if inspect.isclass(thing):
            for member, method in inspect.getmembers(thing, inspect.isfunction):
                if not member.startswith("_") and (name != "Stage" or member in STAGE):
                    yield f"{name}.{member}", method


def defaults():
    """What each argument, flag and scenario key is when its user leaves it out."""
    found = {}
    for name, function in callables():
        for each in inspect.signature(function).parameters.values():
            if each.name != "self":
                found[f"{name}({each.name})"] = "required" if each.default is each.empty else each.default
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            if option.opts[0].startswith("--"):
                found[f"cagenet {name} {option.opts[0]}"] = option.default
    for key in dotted_keys():
        found[key] = values_of(cagenet.Scenario(), key)
    return json.loads(json.dumps(found))


def test_no_default_has_changed():
    today = defaults()
    for file in sorted(RELEASED.glob("defaults*.json")):
        pinned = json.loads(file.read_text())
        assert {name: today.pop(name, "gone") for name in pinned} == pinned
    assert not today, "pin the new defaults in a further file"


def test_nothing_that_was_offered_is_gone_and_nothing_is_offered_by_accident():
    pinned, today = defaultdict(list), interface()
    for file in sorted(RELEASED.glob("interface*.json")):
        for place, names in json.loads(file.read_text()).items():
            pinned[place] += names
    assert {place: set(names) for place, names in today.items()} == {
        place: set(names) for place, names in pinned.items()
    }
    for place in (place for place in pinned if place.endswith("()")):
        parameters = inspect.signature(getattr(cagenet, place.removesuffix("()"))).parameters.values()
        positional = [each.name for each in parameters if each.kind is not each.KEYWORD_ONLY]
        assert positional == pinned[place][: len(positional)]


@pytest.mark.parametrize("stored", sorted(RELEASED.glob("run-*")), ids=lambda path: path.name)
def test_a_stored_run_opens_whole_and_repeats(run, tmp_path, stored):
    result = cagenet.load(shutil.copytree(stored, tmp_path / "stored"))
    assert result.summary.items() >= json.loads((stored / "summary.json").read_text()).items()
    for name in (path.stem for path in stored.glob("*.csv")):
        table, written = getattr(result, name), rows(stored / f"{name}.csv")
        assert written or name in ("misses", "estimates", "delays")  # none may be missed, and a ring has no beliefs
        for column in written[0] if written else ():
            found = [str(value).removesuffix(".0").replace("nan", "") for value in table[column].tolist()]
            assert found == [row[column].removesuffix(".0") for row in written]
    again = run(scenario=result.folder, oracle=True)
    assert again.summary.keys() >= result.summary.keys()
    assert again.steps["cost"] == pytest.approx(result.steps["cost"], abs=1e-9)
    assert list(again.steps["dropped"]) == list(result.steps["dropped"])
    assert cli("report", result.folder).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("stored", sorted(RELEASED.glob("sweep-[12]")), ids=lambda path: path.name)
def test_a_stored_sweep_opens_whole_and_resumes(tmp_path, stored):
    sweep = cagenet.load(shutil.copytree(stored, tmp_path / "stored"))
    costs = [float(row["cumulative_cost"]) for row in rows(stored / "runs.csv")]
    assert list(sweep.runs["cumulative_cost"]) == costs
    longer = cagenet.sweep(
        "paper", sweep.summary["vary"], seeds=3, overrides={"steps": 4}, out=sweep.folder, report=False
    )
    assert list(longer.runs["cumulative_cost"][longer.runs["seed"] < 13]) == costs


def test_a_stored_sweep_repeats_from_its_folder_with_the_copy_of_its_plugin(tmp_path):
    stored = shutil.copytree(RELEASED / "sweep-3", tmp_path / "stored")
    again = cagenet.sweep(stored, plugins=[stored / "plugin-copies/plugins_3.py"], workers=1, report=False)
    for name in ("cumulative_cost", "frames", "collided", "airtime_ms"):
        assert list(again.runs[name]) == pytest.approx([float(row[name]) for row in rows(stored / "runs.csv")])


@pytest.mark.parametrize("kind", ["limit", "attack", "explain"])
def test_a_stored_finding_in_a_room_or_on_a_radio_opens_whole_and_repeats(run, tmp_path, kind):
    finding = cagenet.load(shutil.copytree(RELEASED / f"{kind}-3", tmp_path / "stored"))
    assert finding.summary == json.loads((finding.folder / f"{kind}.json").read_text())
    again = run(scenario=finding.folder)
    assert again.steps["margin"] == pytest.approx(finding.run.steps["margin"], abs=1e-8)
    assert (again.summary["broken"], again.summary["broken_step"]) == (
        finding.summary["broken"],
        finding.summary["failure_step"],
    )
    if kind == "explain":
        assert run(scenario=finding.folder / "held").summary["broken"] is None
        assert cli("report", finding.folder).returncode == 0


@pytest.mark.parametrize("script", sorted(RELEASED.glob("script_*.py")), ids=lambda path: path.name)
def test_a_users_script_and_plugins_give_the_figures_that_they_gave(script):
    then = json.loads(script.with_suffix(".json").read_text())
    now = json.loads(subprocess.check_output([sys.executable, script]))
    assert now == {name: pytest.approx(figures, abs=1e-8) for name, figures in then.items()}


def test_a_folder_from_a_later_release_asks_for_an_upgrade(tmp_path):
    (tmp_path / "summary.json").write_text('{"format_version": 99}')
    with pytest.raises(cagenet.InputError, match="upgrade cagenet"):
        cagenet.load(tmp_path)
