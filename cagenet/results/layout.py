"""The files of a run folder and their columns. Later releases may add to these, but take nothing away."""

from collections.abc import Iterable

from cagenet.network.radio.fates import COLUMNS as RADIO_COLUMNS
from cagenet.scenario.lookup import uses_radio
from cagenet.scenario.schema import Row as Row
from cagenet.scenario.schema import Scenario
from cagenet.scenario.units import flies

FORMAT_VERSION = 1

SCENARIO = "scenario.toml"
SUMMARY = "summary.json"
REPORT = "report.html"
COPIES = "plugin-copies"
"""The folder for copies of plug-ins. No `import` can name it, even if a result's folder is the working directory."""

TEXT_COLUMNS = frozenset({"agent", "phase", "fate", "cause", "from_name", "to_name"})

_COLUMNS = {
    "steps": """
        k margin violation cost e_net e_dir e_loc e_total field_error field_drift disagreement direction_gap
        score_residual agreed rounds rounds_to_agree sent delivered dropped late duplicates bytes duration_ms
        missed alive theta connected separation transport_progress transporting destination_distance
        step_size gradient_norm input_change input_disagreement margin_slope size_error field_{} mean_rounds""",
    "trajectory": "k agent {}",
    "regret": "k cost oracle_cost regret",
    "links": """
        from to sent delivered dropped late duplicates bytes
        delay_min_ms delay_p50_ms delay_p90_ms delay_p95_ms delay_p99_ms delay_max_ms from_name to_name""",
    "phases": "k phase rounds sent bytes",
    "losses": "k from to dropped late",
    "misses": "k defender",
    "delays": "k defender delay_ms",
    "messages": "k round phase from to sent_ms arrival_ms fate bytes copies",
    "estimates": "k defender field_{} direction_{}",
    "frames": "k round from start_ms end_ms bytes",
}
TABLES = tuple(_COLUMNS)
RUN_FILES = (SUMMARY, SCENARIO, REPORT, *(f"{table}.csv" for table in TABLES))


def columns(table: str, dimension: int) -> list[str]:
    """The columns that the table has in every scenario. A name with {} stands for one column for each axis."""
    names: list[str] = []
    for name in _COLUMNS[table].split():
        if "{}" in name:
            names += [name.format(axis) for axis in "xyz"[:dimension]]
        else:
            names.append(name)
    return names


def further_columns(table: str, scenario: Scenario) -> list[str]:
    """The columns that only some scenarios have: those of [require], of a radio, of vehicles and of walls."""
    names: list[str] = []
    if table == "steps":
        if len(scenario.require.names) > 1:
            names += [f"slack_{name}" for name in scenario.require.names]
        if uses_radio(scenario):
            names += RADIO_COLUMNS
        if flies(scenario):
            names.append("command_delay_ms")
        if scenario.room.size or scenario.obstacles:
            names.append("wall_push")
    elif table == "messages" and uses_radio(scenario):
        names.append("cause")
    return names


def columns_of(table: str, scenario: Scenario) -> list[str]:
    return columns(table, scenario.dimension) + further_columns(table, scenario)


PRESET = "preset"
"""A key that only a sweep has. Its values are presets or scenario files."""

SWEEP = "sweep.json"
RUNS = "runs.csv"
MEANS = "means.csv"
DIFFERENCES = "paired_differences.csv"

FINDINGS = {kind: f"{kind}.json" for kind in ("limit", "attack", "explain")}
CONFIRMED = "confirmed"
HELD = "held"
RECORDED = "recorded.toml"
FINDING_RUNS = (CONFIRMED, HELD)
FINDING_FILES = (RECORDED, *(f"{run}/{name}" for run in FINDING_RUNS for name in RUN_FILES))
FOLDER_FILES = (*RUN_FILES, SWEEP, RUNS, MEANS, DIFFERENCES, *FINDINGS.values())

# Wall time is left out, so that a sweep gives the same bytes however it was made.
_RUN_FIGURES = """
    steps escaped escape_step uncaged_steps max_margin median_margin min_separation arrival_step transporting_steps
    cumulative_regret cumulative_cost cumulative_violation cumulative_oracle_cost
    mean_e_net mean_e_dir mean_e_loc mean_e_total mean_field_error mean_field_drift
    rounds_per_step messages_per_step bytes_per_step mean_duration_ms
    sent delivered dropped late duplicates bytes measured_loss missed_commands mean_rounds_per_step
    broken broken_step broken_bodies"""
RUN_FIGURES = (*_RUN_FIGURES.split(), *RADIO_COLUMNS, "command_delay_ms", "escaped_at_wall")
OUTCOMES = {
    "escaped": "share of escapes",
    "cumulative_regret": "cumulative regret",
    "cumulative_cost": "total cost",
    "cumulative_violation": "total violation",
    "max_margin": "largest margin",
    "mean_field_error": "mean field error",
    "rounds_per_step": "rounds per step",
    "bytes_per_step": "bytes per step",
    "missed_commands": "missed commands",
    "broken": "share of failures",
}
SHARES = ("escaped", "broken")
TEXT_FIGURES = ("status", "error", "broken", "broken_bodies")
_ESTIMATES = [f"{outcome}_{part}" for outcome in OUTCOMES for part in ("mean", "low", "high")]


def run_columns(varied: Iterable[str]) -> list[str]:
    """The columns of runs.csv. Each stands once, though `steps` can be both a varied key and a figure."""
    return list(dict.fromkeys((*varied, "seed", "status", *RUN_FIGURES, "cell", "error")))


def mean_columns(varied: Iterable[str]) -> list[str]:
    return [*varied, "runs", "unfinished", *_ESTIMATES, "cell", "judged"]


def difference_columns(varied: Iterable[str]) -> list[str]:
    return [*varied, "key", "baseline", "pairs", *_ESTIMATES, "cell", "baseline_cell"]
