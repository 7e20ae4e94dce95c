"""What a hijacker did, in words."""

import numpy as np

from cagenet.report.finding.course import ALIKE, Leg, leg_starts, told
from cagenet.report.text.wording import Units


def test_directions_speeds_and_times_are_those_of_the_commands():
    legs = [Leg(0, 5, np.array([0.03, 0.04, 0])), Leg(5, 7, np.zeros(3)), Leg(7, 20, np.array([0, -0.01, -0.01]))]
    assert told(legs, Units(True, 0.1)).startswith(
        "The hijacker steers towards 53° at 0.5 m/s from 0 to 0.5 s, then gives no command from 0.5 to 0.7 s, "
        "then steers towards 270° and 45° down at 0.141 m/s from 0.7 to 2 s."
    )


def test_many_legs_are_counted():
    legs = [Leg(step, step + 1, np.array([(-1) ** step, 1.0])) for step in range(9)]
    assert "towards 135° at 1.41 per step in step 1, then changes course 7 more times in steps 2 to 8" in told(
        legs, Units()
    )


def test_commands_that_hardly_differ_are_one_course_but_a_slow_turn_is_not():
    def turning(degrees):
        return np.column_stack((np.cos(np.radians(degrees)), np.sin(np.radians(degrees))))

    assert list(leg_starts(turning([179.8, 181.2, 180.4, 90]), ALIKE)) == [0, 3]
    assert list(leg_starts(turning(range(8)), ALIKE)) == [0, 3, 6]
    assert list(leg_starts(turning([1, 1, 2]))) == [0, 2]
