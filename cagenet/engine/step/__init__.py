"""The step that every engine shares: what the defenders observe, which commands count, and the step's figures.

An engine adds only the rounds in between. It takes `Sights` from the `World`, and brings back `Decisions` for the
move and `Telemetry` for the figures. Everything here takes the arrays of one run or of a batch of runs.
"""
