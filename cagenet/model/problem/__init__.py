"""The paper's problem: the mission, each step's cost, its oracle and the errors of a controller."""
