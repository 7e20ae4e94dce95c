"""Telling what is wrong with a defender's report, or with a run that has stopped moving."""

import math

from cagenet.engine.nodes.messages import Clock, Report
from cagenet.engine.nodes.pending_step import PendingStep
from cagenet.errors import CagenetError
from cagenet.model.geometry.vectors import is_moderate
from cagenet.model.problem.metrics import Beliefs
from cagenet.model.problem.mission import Mission
from cagenet.phrases import some
from cagenet.processes.coordinator.seats import TICK_SECONDS, Seats
from cagenet.scenario.schema import Network


def is_sound(report: Report, node: int, pending: PendingStep, mission: Mission) -> bool:
    """Whether the defender was asked for this report, and its numbers have the right shape and are finite."""
    if node not in pending.briefings:
        return False
    if report.diverged or pending.briefings[node].down:
        return not report.command
    vector = 8 * mission.dimension
    if len(report.command) != vector or len(report.beliefs) not in (0, len(Beliefs._fields) * vector):
        return False
    if len(report.scores) != (16 * len(mission.dictionary) if report.held else 0):
        return False
    neighbours = [neighbour.index for neighbour in pending.conditions.neighbours[node]]
    finite = is_moderate(report.command + report.scores) and math.isfinite(report.network_size)
    return finite and [tally.neighbour for tally in report.tallies] == neighbours


def unlinked(seats: Seats, waited: float) -> str:
    """Say why the links could not be confirmed."""
    for node, seat in sorted(seats.taken.items()):
        if not seat.linked and seat.pulse is not None and seat.pulse.waiting_for:
            return (
                f"defender {node} cannot be reached at {seat.hello.address} by defenders "
                f"{some(seat.pulse.waiting_for)} (tried for {waited:g} s); check its --advertise and the firewall"
            )
    silent = sorted(node for node, seat in seats.taken.items() if not seat.linked)
    return f"defenders {some(silent)} joined, but were not ready within {waited:g} s"


class StallWatch:
    """Ends a run in which living defenders make no progress. Inventing a drop would falsify it."""

    def __init__(self, network: Network, clock: Clock) -> None:
        # Longer than a death takes to notice, so that a frozen process is not mistaken for a stalled link.
        self._seconds = (2 * network.death_timeout_ms + (network.round_timeout_ms if clock == "real" else 0)) / 1000
        self._state: object = None
        self._since = 0

    def check(self, pending: PendingStep | None, seats: Seats) -> None:
        """Raise an error if the run has stalled. `pending` is the oldest step that still lacks reports."""
        if pending is None:
            self._state = None
            return
        held = [(node, seats.taken[node]) for node in pending.briefings if node in seats.taken]
        pulses = {node: seat.pulse for node, seat in held if seat.pulse is not None}
        state = (pending.step, [(pulse.step, pulse.round, pulse.waiting_for) for pulse in pulses.values()])
        if state != self._state:
            self._state, self._since = state, seats.ticks
        if (seats.ticks - self._since) * TICK_SECONDS <= self._seconds:
            return
        for receiver, pulse in pulses.items():
            for sender in pulse.waiting_for:
                if sender in pulses and pulses[sender].round >= pulse.round:
                    raise CagenetError(
                        f"the link from defender {sender} to defender {receiver} stalled in step {pending.step}: "
                        f"nothing came for {self._seconds:g} s; use --clock real on a network that really fails"
                    )
        silent = sorted(set(pending.briefings) - set(pending.reports))
        raise CagenetError(f"defenders {some(silent)} are running, but sent no usable report of step {pending.step}")
