"""What --strict changes."""

import pytest
from support import BARE, cli, settings


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", [["run", "--engine=sim", *BARE], ["sweep", "--seeds=1", *BARE], ["attack", "--runs=1"]]
)
def test_only_strict_makes_a_failure_an_exit_code(command):
    def code(separation, *flags):
        return cli(
            *command, "--no-report", *settings({"steps": 2, "require.separation": separation}), *flags
        ).returncode

    assert [code(2), code(2, "--strict"), code(0.1, "--strict")] == [0, 3, 0]
