"""What everyone knows before the run: the sets, the law, the path and the team."""

import bisect
import math
from dataclasses import dataclass, replace

import numpy as np

from cagenet.errors import bad_key
from cagenet.model.geometry.sets import Ball, Box, ConvexSet, Corridor, Ellipsoid, Faceted, Scaled
from cagenet.model.geometry.surroundings import Surroundings
from cagenet.model.geometry.vectors import Array, Indices, Scalars, length, per_vector, spread, unit
from cagenet.model.problem.repulsion import RepulsionLaw
from cagenet.plugins import find
from cagenet.scenario.plugin_options import Reading, options_of
from cagenet.scenario.schema import Controller, Outline, Scenario, Table
from cagenet.scenario.units import per_step, seconds_per_step


@dataclass(frozen=True)
class Team:
    """What may differ by defender: one row each, or a single defender's own values."""

    gain: Scalars
    slot: Array
    shape: Faceted | None
    size: Scalars

    @property
    def commands(self) -> ConvexSet:
        """U_i, the set of the commands that a defender can give."""
        return Ball(self.size) if self.shape is None else Scaled(self.shape, self.size)

    @property
    def reach(self) -> Scalars:
        """The length of the longest command."""
        return self.size if self.shape is None else self.size * self.shape.slope

    def member(self, index: int | Indices) -> "Team":
        """One defender's own values, or the rows of several."""
        gain, size = per_vector(self.gain[index]), per_vector(self.size[index])
        return Team(gain, np.asfortranarray(self.slot[index]), self.shape, size)


class Mission:
    """A scenario's geometry as arrays and sets.

    CPUs round sines differently, so a defender takes `slots` and `dictionary` from the coordinator.
    """

    def __init__(self, scenario: Scenario, slots: Array | None = None, dictionary: Array | None = None) -> None:
        self.steps = scenario.steps
        """The run is so long. To whatever plans ahead, `scenario.steps` gives the horizon."""
        self.scenario = scenario = per_step(replace(scenario, steps=scenario.horizon or scenario.steps))
        self.seconds = seconds_per_step(scenario)
        self.surroundings = Surroundings(scenario)
        self.dimension = dimension = scenario.dimension
        self.cost = scenario.cost
        self.options_read: set[Reading] = set()
        """These are the options that the plug-ins in this process have looked at."""
        self.region = _region(scenario)
        repulsion, adversary, defenders = scenario.repulsion, scenario.adversary, scenario.defenders
        self.law = find(RepulsionLaw, repulsion.law, "repulsion.law")(
            repulsion.radius, self.options("repulsion", repulsion.law)
        )
        self.attacks = _faceted(adversary, dimension, "adversary") or Ball(adversary.radius)
        self.attack_reach = float(self.attacks.radius if isinstance(self.attacks, Ball) else self.attacks.slope)
        """The length of the adversary's longest command."""
        self.sight = max(repulsion.radius, scenario.cost.min_spacing)
        destination = scenario.target.destination
        self.destination = None if destination is None else np.array(destination)
        if slots is None:
            slots = defenders.ring_radius * spread(defenders.count, dimension)
        self.team = _team(scenario, slots)
        self.body_gains = np.vstack(([self.team.gain.mean()], self.team.gain))
        """The gains with which walls and obstacles push the target, and then each defender."""
        if dictionary is None:
            dictionary = self.region.dictionary(scenario.controller.directions, dimension)
        self.dictionary = dictionary
        self._path = np.array(scenario.region.path)
        self._path.flags.writeable = False  # plug-ins are handed its points
        legs = np.diff(self._path, axis=0)
        self._headings = unit(legs)
        self._mileposts: list[float] = [0.0, *np.cumsum(length(legs)).tolist()]

    def options(self, section: str, plugin: str) -> Table:
        """Make the plug-in of that name its own copy of a section's options, which records the ones that it reads."""
        return options_of(plugin, getattr(self.scenario, section), section, self.options_read)

    def check_places(self) -> None:
        """Refuse a start, a path or a destination that walls or obstacles rule out."""
        scenario, check = self.scenario, self.surroundings.check
        check("region.path", self._path, joined=True)
        if scenario.defenders.start is None:
            check("defenders.ring_radius, which places the defenders at the start", self.centre(0) + self.team.slot)
        else:
            check("defenders.start", np.array(scenario.defenders.start))
        for name in ("start", "destination"):
            if point := getattr(scenario.target, name):
                check(f"target.{name}", np.array([point]))

    def centre(self, step: int) -> Array:
        """c_k, the centre of the region in that step."""
        travelled = step * self.scenario.region.speed
        leg = bisect.bisect_right(self._mileposts, travelled) - 1
        centre: Array = self._path[leg]
        if leg == len(self._headings):
            return centre
        along: Array = (travelled - self._mileposts[leg]) * self._headings[leg]
        return centre + along

    def scale(self, step: int) -> float:
        """The size of Ω_k, and of the ring of slots, relative to step 0."""
        region = self.scenario.region
        scale = 1 + region.growth * step
        if region.final_scale is None:
            return scale
        return min(scale, region.final_scale) if region.growth > 0 else max(scale, region.final_scale)

    def step_size(self, step: int, controller: Controller) -> float:
        """The step size η. It is constant, or the regret theorem's for the whole run or for epochs that double."""
        scenario = self.scenario
        if controller.step_schedule == "constant":
            return controller.step_size
        horizon = scenario.steps if controller.step_schedule == "horizon" else 2 ** ((step + 1).bit_length() - 1)
        stacked = math.sqrt(scenario.defenders.count)
        across = self._mileposts[-1] + 2 * (scenario.defenders.ring_radius or scenario.repulsion.radius)
        speed = stacked * scenario.region.speed if controller.oracle_speed is None else controller.oracle_speed
        diameter = controller.diameter or stacked * across
        return best_step_size(diameter, speed * horizon, controller.gradient_bound, horizon)


def best_step_size(diameter: float, path_length: float, gradient_bound: float, horizon: int) -> float:
    """√(D² + 2DP) / (G√T)"""
    return math.sqrt((diameter**2 + 2 * diameter * path_length) / horizon) / gradient_bound


def _region(scenario: Scenario) -> ConvexSet:
    region = scenario.region
    if region.shape == "ellipsoid":
        return Ellipsoid(np.array(region.semi_axes))
    if region.shape == "corridor":
        axis = np.array(region.axis or np.eye(scenario.dimension)[0])
        if not axis.any():
            raise bad_key("region.axis", "has no length, so it gives no direction")
        return Corridor(region.radius, axis)
    return _faceted(region, scenario.dimension, "region") or Ball(region.radius)


def _faceted(outline: Outline, dimension: int, name: str) -> Faceted | None:
    if outline.half_widths is not None:
        return Box(np.array(outline.half_widths))
    if outline.vertices is None and outline.half_spaces is None:
        return None
    from cagenet.model.geometry.polytope import build_polytope

    return build_polytope(outline, dimension, name)


def _team(scenario: Scenario, slots: Array) -> Team:
    def each(value: float | tuple[float, ...]) -> Array:
        return np.full(len(slots), value)[:, None]

    defenders = scenario.defenders
    shape = _faceted(defenders, scenario.dimension, "defenders")
    if shape is not None and shape.boundary(np.zeros(scenario.dimension))[0] > 1e-12:
        raise bad_key("defenders.shape", "the polytope must contain the origin, which stands for no command")
    size = each(defenders.scale) * (each(defenders.max_step) if shape is None else 1.0)
    return Team(each(scenario.repulsion.gain), np.asfortranarray(slots), shape, size)
