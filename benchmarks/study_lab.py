"""The half of docs/study.md in the `lab` world: its runs, files and tables. `python benchmarks/study_lab.py`

It needs RotorPy. Its parts are kept in runs/study, so it resumes if interrupted. Remove that folder to start anew.
"""

import itertools
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from study_lab_page import controllers_table, periods, rounds_table
from study_page import publish
from study_parts import FIRST_SEED, KEPT, Keys, kept, measured, share

import cagenet

TUNING_SEED, FRESH_SEED = 0, 30_000
HIJACKERS = ("widest gap", "dash", "feint")
COARSE, FINE = np.arange(1, 25) / 20, np.arange(1, 33) / 40  # their speeds, in m/s

GRADIENT = {"controller.policy": "gradient"}
DESCENT = GRADIENT | {"controller.direction": "projection", "controller.iterations": 9}
STEP_SIZES = "controller.step_size", (0.05, 0.15, 0.5, 1.5, 5)
CONTROLLERS = {  # the keys of each, and the values tried for one more
    "paper": (GRADIENT, *STEP_SIZES),
    "safe": (GRADIENT | {"cost.safety_margin": 0.125}, *STEP_SIZES),
    "resilient": (DESCENT | {"controller.tracker": "flow"}, *STEP_SIZES),
    "silent": (DESCENT | {"controller.tracker": "silent"}, *STEP_SIZES),
    "encircle": ({"controller.policy": "encircle"}, "controller.options.scale", (0.4, 0.5, 0.65, 0.8, 1)),
    "escort": ({}, "controller.options.scale", (0.5,)),
}

RADIOS = {
    "802.15.4": {"radio.kind": "802.15.4"},
    "802.15.4, TDMA": {"radio.kind": "802.15.4", "radio.access": "tdma"},
    "crazyflie": {"radio.kind": "crazyflie"},
    "crazyflie, TDMA": {"radio.kind": "crazyflie", "radio.access": "tdma"},
    "esp-now": {"radio.kind": "esp-now"},
    "wifi": {"radio.kind": "wifi"},
}
ONE_OBSERVER = {"defenders.observers": [0]}
PROTOCOLS = {
    "`paper`": CONTROLLERS["paper"][0],
    "`resilient`": CONTROLLERS["resilient"][0],
    "`escort`": {},
    "`escort`, one observer": ONE_OBSERVER,
    "`escort`, one observer, complete graph": ONE_OBSERVER | {"network.topology": "complete"},
}
PERIODS = (20, 40, 100, 200, 400)
TALKS = (("ring", 1), ("ring", 2), ("ring", 4), ("complete", 1))
# The constants of `escort` that count steps, five times as large. At 20 ms they then last as long as they were tuned
# to, and on the tuning seeds they served the longer periods better too.
IN_STEPS = {"foresight": 2.5, "memory": 15, "patience": 5, "grace": 150}
SETTING = ["radio", "graph", "rounds", "period_ms", "slot_ms"]


def widest_gap(sim: cagenet.Simulation) -> np.ndarray:
    offsets = sim.defenders - sim.target[:, None]
    bearings = np.sort(np.arctan2(offsets[..., 1], offsets[..., 0]))
    gaps = np.diff(bearings, append=bearings[:, :1] + 2 * np.pi)
    return np.take_along_axis(bearings + gaps / 2, gaps.argmax(axis=1)[:, None], axis=1)[:, 0]


def flown(keys: Keys, speeds: Any, each: int, seconds: int, seed: int) -> pd.DataFrame:
    """One batch with `each` flight of every hijacker at every speed. Each flight has a seed of its own."""
    flights = pd.DataFrame(itertools.product(speeds, HIJACKERS, range(each)), columns=["speed", "hijacker", "flight"])
    period = keys.get("network.period_ms", 100)
    fixed = {"seed": seed, "steps": 1000 * seconds // period, "adversary.speed_mps": float(max(speeds))}
    sim = cagenet.Simulation("lab", keys | fixed | {"adversary.policy": "idle"}, runs=len(flights))
    random = np.random.default_rng(seed)
    heading, leg = random.uniform(0, 2 * np.pi, len(flights)), random.uniform(1, 4, len(flights))
    which, reach = flights["hijacker"].map(HIJACKERS.index).to_numpy(), flights[["speed"]].to_numpy() * period / 1000
    while not sim.done and not all(sim.broken):
        legs, gap = sim.k * period / 1000 // leg, widest_gap(sim)
        angle = np.choose(which, [gap, heading, np.where(legs % 2, gap, heading + np.pi * legs / 2)])
        sim.step(attack=reach * np.column_stack((np.cos(angle), np.sin(angle))))
    if any(error and not broken for error, broken in zip(sim.error, sim.broken, strict=True)):
        raise RuntimeError(f"{keys} has runs that failed or diverged")
    return flights.assign(broken=sim.broken)


def held(keys: Keys, speeds: np.ndarray, each: int, seconds: int, seed: int) -> Keys:
    """The last speed before the first at which a flight failed, and what broke most often at that one."""
    # The paper's cost allows for the hijacker's reach, so each speed needs a batch that is told its own.
    batches = speeds[:, None] if keys.get("controller.policy") == "gradient" else [speeds]
    tables = []
    for batch in batches:
        tables.append(flown(keys, batch, each, seconds, seed))
        if tables[-1]["broken"].count():
            break
    flights = pd.concat(tables)
    failed = flights.dropna()
    first = failed[failed["speed"] == failed["speed"].min()]
    return {
        "held_mps": speeds[speeds < min(failed["speed"], default=np.inf)].max(initial=0),
        "broken": min(first["broken"].mode(), default=None),
        "flights": len(flights),
        "failures": len(failed),
    } | share(len(failed), len(flights))


def played(cells: list[Keys], keys_of: Callable[[Keys], Keys], play: Callable[[Keys], Keys]) -> pd.DataFrame:
    rows = []
    with ProcessPoolExecutor() as pool:
        for cell, result in zip(cells, pool.map(play, map(keys_of, cells)), strict=True):
            rows.append(cell | result)
            print(*rows[-1].values(), flush=True)
    return pd.DataFrame(rows)


def best(table: pd.DataFrame, by: list[str], columns: list[str]) -> list[Keys]:
    """Pick from each group the row that held the fastest hijacker. A tie goes to the fewest failures."""
    ranked = table.sort_values(["held_mps", "failures"], ascending=[False, True], kind="stable")
    return ranked.groupby(by).head(1).sort_index()[columns].to_dict("records")


def controller_keys(cell: Keys) -> Keys:
    keys, tuned, _ = CONTROLLERS[cell["controller"]]
    return keys | {tuned: cell["value"], "vehicles.model": cell["model"]}


def lab_tuning() -> pd.DataFrame:
    cells = [
        {"controller": name, "model": model, "key": key, "value": value}
        for name, (_, key, values) in CONTROLLERS.items()
        for model, value in itertools.product(("point", "quadrotor"), values)
    ]
    return played(cells, controller_keys, partial(held, speeds=COARSE, each=2, seconds=30, seed=TUNING_SEED))


def lab_controllers() -> pd.DataFrame:
    cells = best(kept(lab_tuning), ["controller", "model"], ["controller", "model", "key", "value"])
    return played(cells, controller_keys, partial(held, speeds=COARSE, each=8, seconds=60, seed=FIRST_SEED))


def in_rotorpy(keys: Keys) -> Keys:
    flights = flown(keys, [keys["adversary.speed_mps"]], each=1, seconds=10, seed=FIRST_SEED)
    return {"flights": len(flights), "failures": flights["broken"].count()}


def lab_rotorpy() -> pd.DataFrame:
    """Fly each controller in RotorPy at the speed that it held with quadrotors, and at 0.2 m/s more.

    One that held no speed starts from the lowest.
    """
    cells = [
        {"controller": row.controller, "model": "rotorpy", "value": row.value, "speed_mps": round(speed, 2)}
        for row in kept(lab_controllers).query("model == 'quadrotor'").itertuples()
        for speed in max(row.held_mps, COARSE[0]) + np.array([0, 0.2])
    ]
    return played(cells, lambda cell: controller_keys(cell) | {"adversary.speed_mps": cell["speed_mps"]}, in_rotorpy)


def radio_capacity(keys: Keys) -> Keys:
    found = cagenet.radio("lab", keys | {"seed": FIRST_SEED})
    largest = {"message_bytes": max(phase["bytes"] for phase in found["phases"])}
    return largest | {
        key: found[key] for key in ("rounds_needed", "rounds_that_fit", "slot_needed_ms", "period_needed_ms")
    }


def lab_rounds() -> pd.DataFrame:
    def keys_of(cell: Keys) -> Keys:
        return PROTOCOLS[cell["protocol"]] | RADIOS[cell["radio"]] | {"defenders.count": cell["drones"]}

    cells = itertools.product(PROTOCOLS, RADIOS, (5, 10, 20, 50))
    return played(
        [dict(zip(("protocol", "radio", "drones"), cell, strict=True)) for cell in cells], keys_of, radio_capacity
    )


def setting_keys(cell: Keys) -> Keys:
    return (
        ONE_OBSERVER
        | RADIOS[cell["radio"]]
        | {f"controller.options.{name}": steps for name, steps in IN_STEPS.items()}
        | {
            "network.topology": cell["graph"],
            "network.period_ms": cell["period_ms"],
            "controller.relay_rounds": cell["rounds"],
            "defenders.sensing_noise": cell.get("noise", 0.002),
            "radio.slot_ms": cell["slot_ms"],
        }
    )


def lab_periods() -> pd.DataFrame:
    """A slot is as long as 90% delivery takes. A period may squeeze it, as far as 30%."""
    cells = []
    for radio, keys in RADIOS.items():
        least, ample = (cagenet.radio("lab", ONE_OBSERVER | keys, delivery=x)["slot_needed_ms"] for x in (0.3, 0.9))
        for (graph, rounds), period in itertools.product(TALKS, PERIODS):
            if period / rounds >= least:
                cells.append(
                    dict(zip(SETTING, (radio, graph, rounds, period, min(ample, period / rounds)), strict=True))
                )
    return played(cells, setting_keys, partial(held, speeds=FINE, each=3, seconds=12, seed=FIRST_SEED))


def plain_settings() -> list[Keys]:
    return kept(lab_periods).query("graph == 'complete' and period_ms == 100")[SETTING].to_dict("records")


def lab_winners() -> pd.DataFrame:
    """Fly on fresh seeds each radio's best setting, one round at 100 ms, and the last radio's best without noise."""
    winners = best(kept(lab_periods), ["radio"], SETTING)
    cases = {"best": winners, "plain": plain_settings(), "best without noise": [winners[-1] | {"noise": 0}]}
    cells = [{"case": case, "noise": 0.002} | cell for case, settings in cases.items() for cell in settings]
    return played(cells, setting_keys, partial(held, speeds=FINE, each=8, seconds=30, seed=FRESH_SEED))


def lab_search() -> pd.DataFrame:
    """Attack one round at 100 ms on the slowest radio, at ever lower speeds until the search finds nothing."""
    rows, setting = [], plain_settings()[0]
    for speed in COARSE[COARSE <= 0.6][::-1].tolist():
        keys = setting_keys(setting) | {"adversary.speed_mps": speed, "steps": 120, "seed": FRESH_SEED}
        found = cagenet.attack("lab", overrides=keys, out=KEPT / "search", overwrite=True, report=False).summary
        rows.append(setting | {"speed_mps": speed} | {key: found[key] for key in ("runs", "broken", "min_separation")})
        if not found["found"]:
            break
    return pd.DataFrame(rows)


if __name__ == "__main__":
    tables = measured(lab_tuning, lab_controllers, lab_periods, lab_winners, lab_rounds, lab_rotorpy, lab_search)
    publish(tables, periods, controllers_table, rounds_table)
