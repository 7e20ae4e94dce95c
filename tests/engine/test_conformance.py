import numpy as np
import pandas as pd
import pytest
from support import DATA

CASES = sorted(path.parent for path in (DATA / "conformance").glob("*/scenario.toml"))


@pytest.mark.parametrize("engine", ["sim", "zmq"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_matches_an_independent_implementation(run, case, engine):
    result = run(scenario=case / "scenario.toml", engine=engine, oracle=engine == "sim")

    for name, table in (("steps", result.steps), ("trajectory", result.trajectory)):
        for column, expected in pd.read_csv(case / f"{name}.csv", dtype={"agent": str}).items():
            if column == "agent":
                assert list(table[column]) == list(expected)
            else:
                np.testing.assert_allclose(table[column], expected, rtol=0, atol=1e-7, err_msg=column)
    if engine == "sim":
        reached = pd.read_csv(case / "oracle.csv")
        assert (result.regret["oracle_cost"][reached["k"]] <= reached["oracle_cost"] + 1e-7).all()
        assert (result.regret["regret"] >= 0).all()
        assert (result.regret["cost"] == result.steps["cost"]).all()
