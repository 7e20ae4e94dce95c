"""What a scenario's room and wind mean for its verdict, as far as that shows before a run."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cagenet.model.geometry.vectors import Array
from cagenet.model.problem.mission import Mission
from cagenet.model.vehicles.catalogue import vehicle_model
from cagenet.notes import Note
from cagenet.phrases import listed
from cagenet.scenario.schema import Scenario

Walls = NDArray[np.bool_]
"""This marks some walls at some moments of the flight, in the shape (moments, sides, axes)."""

_MOMENTS, _GAPS = 50, 200  # how finely the flight, and the reach of a wall, are looked at
_STRONG_GUST = 3  # in standard deviations


def may_mislead(scenario: Scenario) -> bool:
    """Whether there is anything to look at."""
    return bool(scenario.room.size or scenario.wind.steady_mps or scenario.wind.gust_mps)


def world_warnings(mission: Mission) -> list[Note]:
    warnings = list(_strong_wind(mission.scenario))
    if mission.scenario.room.size:
        warnings += [*_unplaced_floor(mission.scenario), *_tight_room(mission)]
    return warnings


def near_walls(mission: Mission) -> list[Note]:
    """Remark on single walls that are too near for an escape by margin. Two that face each other get a warning."""
    if not mission.scenario.room.size:
        return []
    near = _too_near(mission)
    return [] if near.all(axis=1).any() or not near.any() else [_no_space(mission, near)]


def _tight_room(mission: Mission) -> Iterator[Note]:
    near = _too_near(mission)
    if near.all(axis=1).any():
        yield _no_space(mission, near)


def _too_near(mission: Mission) -> Walls:
    """Say which walls stop the hijacker short of an escape by margin."""
    scenario = mission.scenario
    steps = np.linspace(1, scenario.steps, min(scenario.steps, _MOMENTS)).round().astype(int).tolist()
    centres = np.array([mission.centre(step) for step in steps])
    scales = np.array([mission.scale(step) for step in steps])[:, None, None]
    low, high = _corners(scenario)
    axes = np.eye(scenario.dimension)
    extents = np.array([[mission.region.support(side * axis) for axis in axes] for side in (-1, 1)])
    margins = np.stack((centres - low, high - centres), axis=1) - scales * extents - _standoff(mission)
    near: Walls = (margins < _escape_margin(scenario)) & np.isfinite(extents)  # a corridor has no end to escape by
    return near


def _standoff(mission: Mission) -> float:
    """Return how far from a wall its push balances the hijacker's longest command."""
    gaps = np.linspace(0, mission.law.radius, _GAPS)
    strengths = mission.body_gains.item(0) * np.asarray(mission.law.profile(gaps)[0])
    return float(gaps[np.broadcast_to(strengths >= mission.attack_reach, gaps.shape)].max(initial=0.0))


def _escape_margin(scenario: Scenario) -> float:
    return max(scenario.repulsion.radius, scenario.require.margin or 0.0)


def _no_space(mission: Mission, near: Walls) -> Note:
    corners = _corners(mission.scenario)
    places = listed(f"{'xyz'[axis]} = {corners[side][axis]:zg}" for axis, side in np.argwhere(near.any(axis=0).T))
    text = (
        f"the room leaves no space for an escape by margin: at {places}, a wall can stop the hijacker before its "
        f"margin reaches {_escape_margin(mission.scenario):g}; a target that only a wall stops counts as escaped"
    )
    return Note(text, key="room.size")


def _corners(scenario: Scenario) -> tuple[Array, Array]:
    middle, half = np.array(scenario.room.centre or 0.0), np.array(scenario.room.size) / 2
    return middle - half, middle + half


def _unplaced_floor(scenario: Scenario) -> Iterator[Note]:
    if scenario.dimension == 3 and scenario.room.centre is None:
        half = _corners(scenario)[1][2]
        text = (
            f"the room is centred on the origin, so its floor is at z = {-half:g} and its ceiling at z = {half:g}; "
            f"room.centre = [0, 0, {half:g}] puts the floor at z = 0"
        )
        yield Note(text, key="room.centre")


def _strong_wind(scenario: Scenario) -> Iterator[Note]:
    wind, model = scenario.wind, vehicle_model(scenario)
    steady = math.hypot(*wind.steady_mps or ())
    strongest = steady + _STRONG_GUST * wind.gust_mps
    if model and strongest > model.checked_wind_mps:
        text = (
            f"a wind of {strongest:.3g} m/s{' in strong gusts' if wind.gust_mps else ''} is beyond the "
            f"{model.checked_wind_mps:g} m/s for which {scenario.vehicles.model} was checked; "
            "a real drone may be blown much farther, or fall"
        )
        yield Note(text, key="wind.steady_mps" if steady > model.checked_wind_mps else "wind.gust_mps")
