"""`cagenet radio`."""

import contextlib
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

import cagenet
from cagenet.cli import options
from cagenet.cli.terminal import print_headline, print_labelled, print_table


def radio(
    source: options.Source = "paper",
    settings: options.Settings = None,
    delivery: Annotated[
        float, typer.Option(metavar="SHARE", help="Of a round's messages, how many must arrive.")
    ] = 0.9,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the picture, as .png, .svg or .pdf.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    plugins: options.Plugins = None,
) -> None:
    """Say how many rounds fit in a step on a shared radio, and how late they act."""
    from cagenet.report.radio import radio_wording

    with contextlib.redirect_stdout(sys.stderr):  # what a plug-in prints is no part of the answer
        found = cagenet.radio(source, options.overrides(settings), delivery=delivery, out=out, plugins=plugins or ())
    if as_json:
        print(json.dumps(found))
        return
    print_headline(radio_wording.verdict(found))
    if found["phases"]:
        print_table(*radio_wording.phases_table(found), keys=1)
        print_table(*radio_wording.curve_table(found))
    print_labelled([*radio_wording.facts(found), ("Picture", out or "add --out radio.png")])
