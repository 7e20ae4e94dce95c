"""A compose file with a container for each node. The scenario is written into the coordinator's command."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cagenet.api.hosts import refuse_centralized
from cagenet.api.running.job import Job
from cagenet.api.running.sources import load_source
from cagenet.engine.nodes.messages import Clock
from cagenet.errors import InputError
from cagenet.inputs.scenarios import load_scenario, presets
from cagenet.notes import Note
from cagenet.results.folder import make_folder, write_text, writing
from cagenet.scenario.convert import differences
from cagenet.scenario.schema import Scenario
from cagenet.scenario.writing import to_toml, toml_value

_CHECKOUT = Path(__file__).parents[2]
_COMMAND_LENGTH = 30_000  # in characters; Linux allows an argument 128 kB
_WAIT = "--wait=300"  # many containers take a while to start

_BUILD = """\
  build:
    context: {context}
    dockerfile: nodes/Dockerfile
    args:
      BASE_IMAGE: ${{BASE_IMAGE:-python:3.11-slim}}"""
_IMAGE = """\
  # In a checkout of cagenet: docker build -f nodes/Dockerfile -t cagenet-node .
  image: ${CAGENET_IMAGE:-cagenet-node}"""
_FILE = """\
# A cage of {count} defenders, each in its own container: docker compose up
# Written by `cagenet compose`. No port is published, and the key is made in a volume on first use.

x-node: &node
{image}
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-defender: &defender
  <<: *node
  volumes:
    - keys:/keys:ro{plugins}

services:
  coordinator:
    <<: *node
    # Root only until it has become the owner of the runs folder, so that the results are yours.
    user: "0"
    cap_add: [SETUID, SETGID]
    volumes:
      - keys:/keys
{mounts}
    command:
{command}
{defenders}
volumes:
  keys:
"""


def compose(
    source: str,
    overrides: Mapping[str, Any],
    *,
    out: Path | None,
    clock: Clock,
    oracle: bool,
    report: bool,
    trace: bool,
    overwrite: bool,
    plugins: Sequence[str],
    relative: bool,
) -> tuple[str, list[Note]]:
    """Return the file's text and the notes on the scenario, and write the text to `out` if that is given."""
    scenario, notes = load_source(source, overrides, plugins)
    refuse_centralized(scenario)
    Job(scenario)  # refuses real drones, and more defenders than can be processes
    if out is not None and out.exists() and not overwrite:
        raise InputError(f"{out}: already exists; choose another --out, or pass --overwrite")
    flags = {"--clock=real": clock == "real", "--no-oracle": not oracle, "--no-report": not report, "--trace": trace}
    chosen = [flag for flag, given in flags.items() if given]
    preset = source if source in presets() else "paper"
    home = Path() if out is None else out.parent
    text = compose_file(scenario, preset, chosen, plugins, home if relative else None)
    if out is not None:
        make_folder(home)
        write_text(out, text)
    return text, notes


def compose_file(
    scenario: Scenario, preset: str, flags: Sequence[str], plugins: Sequence[str], home: Path | None
) -> str:
    """`preset` is the one that the command starts from. Paths are relative to `home`, the file's folder, if given."""

    def path(place: Path) -> str:
        if home is None or place.absolute().drive != home.absolute().drive:
            return place.absolute().as_posix()
        steps = Path(os.path.relpath(place, home)).as_posix()
        return steps if steps.partition("/")[0] in (".", "..") else f"./{steps}"

    def mount(source: Path, target: str, read_only: bool) -> str:
        """`z` lets containers use it under SELinux. Compose 1 takes that only in the short form, which colons split."""
        host = path(source)
        if ":" not in host.removeprefix(source.absolute().drive):
            return "- " + _quoted(f"{host}:{target}:{'ro,z' if read_only else 'z'}")
        long = f"type: bind, source: {_quoted(host)}, target: {_quoted(target)}"
        if read_only:
            long += ", read_only: true"
        return f"- {{ {long} }} # under SELinux, label it first: chcon -R -t container_file_t PATH"

    runs = Path("runs")
    with writing(runs):
        runs.mkdir(exist_ok=True)  # or Docker would make it, and root would own it
    files = {f"/plugins/{index}.py": _plugin_file(source) for index, source in enumerate(plugins)}
    shared = [mount(file, target, True) for target, file in files.items()]
    loading = [f"--plugin={target}" for target in files]
    command = ["coordinator", *_scenario_arguments(scenario, preset, runs), *flags, *loading, "--drop-root", _WAIT]
    return _FILE.format(
        count=scenario.defenders.count,
        image=_BUILD.format(context=_quoted(path(_CHECKOUT))) if (_CHECKOUT / "nodes/Dockerfile").exists() else _IMAGE,
        plugins="".join(f"\n    {line}" for line in shared),
        mounts="\n".join(f"      {line}" for line in (mount(runs, "/cage/runs", False), *shared)),
        command="\n".join(f"      - {_quoted(word)}" for word in command),
        defenders="".join(_defender(index, loading) for index in range(scenario.defenders.count)),
    )


def _defender(index: int, loading: list[str]) -> str:
    command = ", ".join(map(_quoted, ["defender", "--coordinator=coordinator", f"--id={index}", _WAIT, *loading]))
    return f"  defender{index}:\n    <<: *defender\n    command: [{command}]\n"


def _plugin_file(source: str) -> Path:
    if not Path(source).is_file():
        raise InputError(f"--plugin {source}: only a file can be mounted into the containers")
    return Path(source)


def _scenario_arguments(scenario: Scenario, preset: str, runs: Path) -> list[str]:
    changes = differences(scenario, load_scenario(preset)).items()
    arguments = [preset, *(f"--set={key}={'' if value is None else toml_value(value)}" for key, value in changes)]
    if sum(map(len, arguments)) <= _COMMAND_LENGTH:
        return arguments
    text = to_toml(scenario)
    name = f"scenario-{hashlib.sha256(text.encode()).hexdigest()[:8]}.toml"
    write_text(runs / name, text)
    return [f"runs/{name}"]


def _quoted(text: str) -> str:
    """Return a YAML string that Compose takes literally."""
    quoted = json.dumps(text.replace("$", "$$"), ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in quoted)
