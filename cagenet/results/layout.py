"""The files of a run folder and their columns. Later releases may add to these, but take nothing away."""

from typing import Any

FORMAT_VERSION = 1

Row = dict[str, Any]

SCENARIO = "scenario.toml"
SUMMARY = "summary.json"
REPORT = "report.html"

TEXT_COLUMNS = frozenset({"agent", "phase", "fate", "from_name", "to_name"})

_COLUMNS = {
    "steps": """
        k margin violation cost e_net e_dir e_loc e_total field_error field_drift disagreement direction_gap
        score_residual agreed rounds rounds_to_agree sent delivered dropped late duplicates bytes duration_ms
        missed alive theta connected separation transport_progress transporting destination_distance
        step_size gradient_norm input_change input_disagreement margin_slope size_error""",
    "trajectory": "k agent {}",
    "regret": "k cost oracle_cost regret",
    "links": """
        from to sent delivered dropped late duplicates bytes
        delay_min_ms delay_p50_ms delay_p90_ms delay_p95_ms delay_p99_ms delay_max_ms from_name to_name""",
    "phases": "k phase rounds sent bytes",
    "losses": "k from to dropped late",
    "messages": "k round phase from to sent_ms arrival_ms fate bytes copies",
    "estimates": "k defender field_{} direction_{}",
}
TABLES = tuple(_COLUMNS)
RUN_FILES = (SUMMARY, SCENARIO, REPORT, *(f"{table}.csv" for table in TABLES))


def columns(table: str, dimension: int) -> list[str]:
    axes = "xyz"[:dimension]
    return [name.format(axis) for name in _COLUMNS[table].split() for axis in (axes if "{}" in name else "-")]
