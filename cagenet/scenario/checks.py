"""Rules that span several keys. The model and the network check what only they can judge."""

from collections.abc import Collection
from dataclasses import fields

from cagenet import limits
from cagenet.errors import InputError, bad_key, bad_value
from cagenet.scenario.advice.wrong_values import for_wrong_dimension
from cagenet.scenario.command_timing import cutoff
from cagenet.scenario.lookup import uses_radio
from cagenet.scenario.members import all_settings
from cagenet.scenario.schema import Adversary, Controller, Defenders, Region, Scenario
from cagenet.scenario.units import check_units

_SHAPE_OF_KEY = {
    "half_widths": "box",
    "vertices": "polytope",
    "half_spaces": "polytope",
    "semi_axes": "ellipsoid",
    "axis": "corridor",
}


def check(scenario: Scenario, given: Collection[str] = ()) -> None:
    _check_dimensions(scenario)
    _check_counts(scenario)
    _check_outline("region", scenario.region)
    _check_outline("adversary", scenario.adversary)
    _check_outline("defenders", scenario.defenders)
    _check_growth(scenario)
    check_units(scenario, given)
    if (time_for_rounds := cutoff(scenario)) is not None and time_for_rounds < 0:
        problem = f"is longer than network.period_ms = {scenario.network.period_ms:g}, so no command would be in time"
        raise bad_value("defenders.compute_ms", f"{scenario.defenders.compute_ms:g}", problem)
    if scenario.require.clearance is not None and not (scenario.room.size or scenario.obstacles):
        raise bad_key("require.clearance", "cannot break, as there is no room.size and there are no obstacles")
    for where, settings in all_settings(scenario):
        _check_controller(settings, where)


def _check_dimensions(scenario: Scenario) -> None:
    for index, corner in enumerate(scenario.region.path):
        if len(corner) != scenario.dimension:
            problem = f"has {len(corner)} coordinates, but the path's first point has {scenario.dimension}"
            raise bad_key(f"region.path[{index}]", problem)
    points = {
        "region.axis": scenario.region.axis,
        "region.semi_axes": scenario.region.semi_axes,
        "target.start": scenario.target.start,
        "target.destination": scenario.target.destination,
        "adversary.goal": scenario.adversary.goal,
        "room.size": scenario.room.size,
        "room.centre": scenario.room.centre,
        "wind.steady_mps": scenario.wind.steady_mps,
    }
    for index, obstacle in enumerate(scenario.obstacles):
        if (obstacle.radius is None) == (obstacle.half_widths is None):
            raise bad_key(f"obstacles[{index}]", "needs either a radius, for a ball, or half_widths, for a box")
        points |= {f"obstacles[{index}].{name}": getattr(obstacle, name) for name in ("centre", "half_widths")}
    lists = {
        "defenders.start": scenario.defenders.start,
        "adversary.waypoints": scenario.adversary.waypoints,
        "adversary.commands": scenario.adversary.commands,
    }
    for name in ("region", "adversary", "defenders"):
        outline = getattr(scenario, name)
        points[f"{name}.half_widths"] = outline.half_widths
        lists[f"{name}.vertices"] = outline.vertices
    for key, rows in lists.items():
        points.update({f"{key}[{index}]": row for index, row in enumerate(rows or ())})
    for key, point in points.items():
        if point is not None and len(point) != scenario.dimension:
            raise bad_key(key, for_wrong_dimension(len(point), scenario.dimension))


def _check_counts(scenario: Scenario) -> None:
    defenders = scenario.defenders
    if len(scenario.obstacles) > limits.OBSTACLES:
        raise bad_key(
            "obstacles", f"has {len(scenario.obstacles):,} entries, more than the limit of {limits.OBSTACLES:,}"
        )
    if uses_radio(scenario) and defenders.count > limits.RADIOS:
        raise bad_value("defenders.count", defenders.count, f"is beyond the limit of {limits.RADIOS} on one radio")
    one_each = {
        "defenders.start": defenders.start,
        "defenders.names": defenders.names,
        "defenders.max_step": defenders.max_step,
        "defenders.speed_mps": defenders.speed_mps,
        "defenders.scale": defenders.scale,
        "repulsion.gain": scenario.repulsion.gain,
        "repulsion.gain_mps": scenario.repulsion.gain_mps,
    }
    for key, value in one_each.items():
        if isinstance(value, tuple) and len(value) != defenders.count:
            raise bad_key(key, f"has {len(value)} entries, but defenders.count is {defenders.count}")
    for observer in defenders.observers or ():
        if observer >= defenders.count:
            raise bad_key("defenders.observers", f"no defender {observer}; they are 0 to {defenders.count - 1}")


def _check_outline(name: str, outline: Region | Adversary | Defenders) -> None:
    given = [field.name for field in fields(outline) if getattr(outline, field.name) is not None]
    sizes = [key for key in given if key in _SHAPE_OF_KEY]
    for key in sizes:
        if _SHAPE_OF_KEY[key] != outline.shape:
            raise bad_key(f"{name}.{key}", f'needs {name}.shape = "{_SHAPE_OF_KEY[key]}", not "{outline.shape}"')
    if outline.shape not in ("ball", "corridor") and len(sizes) != 1:
        wanted = " or ".join(f"{name}.{key}" for key, shape in _SHAPE_OF_KEY.items() if shape == outline.shape)
        raise bad_value(f"{name}.shape", f'"{outline.shape}"', f"needs {wanted}" + (", not both" if sizes else ""))
    if len(outline.vertices or outline.half_spaces or ()) > limits.POLYTOPE_ROWS:
        raise bad_key(f"{name}.{sizes[0]}", f"has more rows than the limit of {limits.POLYTOPE_ROWS}")


def _check_growth(scenario: Scenario) -> None:
    region = scenario.region
    if region.final_scale is None:
        if 1 + region.growth * scenario.steps <= 0:
            raise bad_key("region.growth", "shrinks the region to nothing within the run; set region.final_scale")
    elif region.final_scale != 1 and (region.final_scale - 1) * region.growth <= 0:
        sign = "positive" if region.final_scale > 1 else "negative"
        raise bad_value("region.final_scale", region.final_scale, f"needs a {sign} region.growth")


def _check_controller(settings: Controller, where: str) -> None:
    if settings.policy != "gradient":
        if where == "controller" and (settings.tolerance or settings.threshold or settings.precision != 64):
            problem = 'controller.tolerance, threshold and precision: need controller.policy = "gradient"'
            raise InputError(problem, key="controller.tolerance")
        return
    if settings.direction != "score" or settings.mode == "centralized":
        return
    if settings.tracker == "silent":
        raise bad_value(f"{where}.tracker", '"silent"', f'needs {where}.direction = "projection"')
    if settings.iterations > 1:
        raise bad_value(f"{where}.iterations", settings.iterations, f'needs {where}.direction = "projection"')
