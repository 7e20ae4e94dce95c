"""Every way in which a flight can end: what the drones are sent then, and what is said of it."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from drones.flight_room import FOLDER, GENTLE, STOPPED, TRIO, drivers_of, either_reliability
from support import DATA, await_line, defender_processes, eventually, is_gone, summary

import cagenet

pytestmark = pytest.mark.slow


HOLD = "vehicles.options.hold_ms"


@pytest.fixture
def terminal():
    """The keyboard's end of a terminal, and the program's."""
    keyboard, program = os.openpty()
    with os.fdopen(keyboard, "r+b", 0) as keys, os.fdopen(program, "rb") as reader:
        yield keys, reader


@either_reliability
def test_nothing_is_published_while_a_drone_is_missing(room, reliable):
    room.fill(reliable=reliable)
    room.drones(cf2={"mute": True})
    assert_fails_to_start(room, {"vehicles.options.wait_ms": 3000}, "/cf2/pose")


def test_nothing_is_published_if_a_drone_starts_in_danger(room):
    room.fill(TRIO | {"cf2": [9, 0]})
    assert_fails_to_start(room, {}, "at the start, defender cf2 was outside the room")


def assert_fails_to_start(room, keys, cause):
    flight = room.launch(keys | {HOLD: 3_600_000})
    _, errors = flight.communicate()
    assert flight.returncode == 1 and cause in errors and "nothing was sent to any drone" in errors
    assert not any(drone["orders"] for drone in room.drones().values()) and not list(FOLDER.glob("*"))


def test_nothing_is_published_if_the_search_is_interrupted(room):
    room.fill()
    room.drones(cf2={"mute": True})
    flight = room.launch({HOLD: 3_600_000})
    await_line(flight, "^looking")
    flight.send_signal(signal.SIGINT)
    await_line(flight, "nothing was sent to any drone")
    assert flight.wait() == 130 and not any(drone["orders"] for drone in room.drones().values())


@either_reliability
def test_no_stop_is_claimed_when_the_link_goes_down(room, reliable):
    room.fill(reliable=reliable)
    flight = room.under_way()
    subprocess.run([*room.inside, "ip", "link", "set", "lo", "down"], check=True)
    room.assert_halted(flight, "no pose came on", but=TRIO)
    assert all(any(drone["velocity"]) for drone in room.drones().values())


@either_reliability
def test_a_flight_fails_if_a_drone_flies_on_after_its_last_step(room, reliable):
    room.fill(reliable=reliable)
    room.drones(cf2={"stubborn": True, "velocity": [0.0, 0.02, 0.0]})
    errors = room.assert_halted(room.launch(GENTLE | {"steps": 3}), "every step was flown, but", but=["cf2"])
    assert "defender cf2 (still moving at 0.02 m/s)" in errors
    assert "These drones were not seen to stop: cf2." in " ".join(cagenet.load(FOLDER)._words())


def test_a_tracker_that_froze_just_before_the_end_confirms_no_stop(room):
    room.fill()
    room.drones(target={"stuck": True})
    keys = {"steps": 3, "adversary.policy": "goal", "adversary.goal": [-2.5, 0], "repulsion.gain_mps": 0}
    room.assert_halted(room.launch(keys | {"vehicles.options.max_stray": 5}), "every step was flown", but=["target"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_a_signal_to_every_process_halts_all(room, number):
    flight = room.under_way()
    for process in (*drivers_of(flight), flight):
        process.send_signal(number)
    room.assert_halted(flight, "it was asked to stop", 130, "interrupted")


def press_ctrl_c_until_the_summary_is_written(flight):
    def pressed():
        flight.send_signal(signal.SIGINT)
        return summary(FOLDER)["finalised"]

    eventually(pressed)


def test_ctrl_c_again_and_again_loses_neither_the_names_nor_the_hold(room):
    flight = room.under_way({HOLD: 1500})
    room.drones(cf2={"stubborn": True})
    flight.send_signal(signal.SIGINT)
    room.await_rest(but=["cf2"])
    press_ctrl_c_until_the_summary_is_written(flight)
    written = time.monotonic()
    room.assert_halted(flight, "it was asked to stop", 130, "interrupted", but=["cf2"])
    assert room.drones()["cf1"]["ordered_at"] > written


def test_a_second_ctrl_c_gets_out_of_a_plug_in_that_hangs(room):
    flight = room.under_way({"require.own": ["hanging"]}, "--plugin", DATA / "saboteurs.py")
    Path("sabotage").touch()
    room.await_rest()
    press_ctrl_c_until_the_summary_is_written(flight)
    flight.communicate()
    assert summary(FOLDER)["status"] == "interrupted" and STOPPED in summary(FOLDER)["notes"]


def test_ctrl_c_does_not_hide_the_danger_that_came_first(room):
    keys = {"network.death_timeout_ms": 200_000, "network.period_ms": 5000}
    room.fill()
    flight = room.launch(GENTLE | keys)
    await_line(flight, "^flying")
    defender_processes(FOLDER)[0].suspend()  # so that the coordinator waits for its report after the halt
    room.drones(cf2={"position": [0.0, 2.5, 1.0]})
    await_line(flight, "not seen to stop")
    flight.send_signal(signal.SIGINT)
    flight.terminate()
    flight.communicate()
    assert "defender cf2 was outside the room" in summary(FOLDER)["reason"]


@pytest.mark.parametrize(
    ("keys", "cause", "code", "status"),
    [
        ({"controller.policy": "raising"}, "a bug in a defender", 1, "failed"),
        ({"controller.policy": "diverging"}, "became NaN", 0, "diverged"),
        ({"require.own": ["raising"]}, "a bug in the coordinator", 1, "failed"),
    ],
    ids=["defender", "divergence", "coordinator"],
)
def test_an_error_halts_all(room, keys, cause, code, status):
    flight = room.under_way(keys, "--plugin", DATA / "saboteurs.py")
    Path("sabotage").touch()
    room.assert_halted(flight, cause, code, status)


def test_a_folder_that_cannot_be_written_halts_all(room):
    flight = room.under_way()
    psutil.Process(flight.pid).rlimit(resource.RLIMIT_FSIZE, (1, 1))
    _, errors = flight.communicate()
    assert flight.returncode == 1 and "File too large" in errors and STOPPED in errors
    room.await_rest()


def test_a_frozen_coordinator_leaves_no_setpoint_standing(room):
    flight = room.under_way()
    flight.send_signal(signal.SIGSTOP)
    room.await_rest()
    room.await_zeros()
    flight.send_signal(signal.SIGCONT)
    room.assert_halted(flight, "the coordinator gave no setpoint for 2000 ms")


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGHUP], ids=lambda number: number.name)
def test_the_drivers_of_a_killed_coordinator_hold_the_drones_and_then_end(room, number):
    flight = room.under_way({HOLD: 2000})
    drivers = drivers_of(flight)
    room.drones(cf2={"stubborn": True})
    killed = time.monotonic()
    for driver in drivers:
        driver.send_signal(signal.SIGHUP)
    flight.send_signal(number)
    await_line(flight, "the coordinator has died; zero setpoints go on for 2 s.* not seen to stop: /cf2/cmd_vel")
    eventually(lambda: all(map(is_gone, drivers)))
    drone = room.drones()["cf1"]
    assert not any(drone["velocity"]) and drone["ordered_at"] > killed + 2
    assert summary(FOLDER)["not_seen_to_stop"] == list(TRIO)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=lambda number: number.name)
def test_the_spare_driver_sends_the_zeros_if_the_first_cannot(room, number):
    flight = room.under_way()
    drivers_of(flight)[0].send_signal(number)
    room.assert_halted(flight, "the process that talks to the drones has died")


def test_a_flight_does_not_go_on_without_its_spare_driver(room):
    flight = room.under_way({"steps": 300})
    drivers_of(flight)[1].kill()
    room.assert_halted(flight, "the spare process that talks to the drones has died")


def test_nothing_is_claimed_if_both_drivers_die(room):
    flight = room.under_way({HOLD: 3_600_000})
    drivers = drivers_of(flight)
    for number in (signal.SIGSTOP, signal.SIGKILL):  # so that neither can act on the other's death
        for driver in reversed(drivers):
            driver.send_signal(number)
    _, errors = flight.communicate()
    assert flight.returncode == 1 and "no zero setpoint is known to have been sent" in errors
    assert summary(FOLDER)["not_seen_to_stop"] == list(TRIO)


def test_a_script_gets_its_turn_when_the_zeros_have_gone_on_for_the_time_set(room):
    room.fill()
    keys = room.keys | GENTLE | {"steps": 3, HOLD: 3000}
    script = f"import cagenet; cagenet.run('lab', {keys}, out='flight', report=False, fly=True)"
    done = subprocess.run([*room.inside, sys.executable, "-c", script], input="", capture_output=True, text=True)
    assert done.returncode == 0 and "zero setpoints for 3 s more" in done.stderr
    for drone in room.drones().values():
        assert not any(drone["velocity"]) and drone["ordered_at"] > drone["changes"][-1] + 3
        assert drone["longest_silence"] < 2  # a Crazyflie would cut its motors


def test_at_a_terminal_only_enter_ends_the_zeros(room, terminal):
    keys, reader = terminal
    flight = room.under_way(stdin=reader)
    keys.write(b"\n")  # too early to count
    flight.send_signal(signal.SIGINT)
    await_line(flight, "until you press Enter")
    assert summary(FOLDER)["finalised"]
    flight.send_signal(signal.SIGINT)
    flight.terminate()
    room.await_zeros()
    first, spare = drivers_of(flight)
    first.kill()
    room.await_zeros(10)
    keys.write(b"\n")
    assert flight.wait() == 130 and is_gone(spare)


def test_the_operator_is_warned_though_ctrl_c_has_ended_the_reader_of_the_output(room, terminal):
    keys, reader = terminal
    flight = room.under_way(stdin=reader)
    room.drones(cf2={"stubborn": True})
    flight.stderr.close()
    flight.send_signal(signal.SIGINT)
    os.set_blocking(keys.fileno(), False)
    screen = bytearray()

    def prompted():
        screen.extend(keys.read(1000) or b"")
        return b"until you press Enter" in screen

    eventually(prompted)
    assert b"not seen to stop: defender cf2" in screen
    keys.write(b"\n")
    flight.wait()
    assert summary(FOLDER)["not_seen_to_stop"] == ["cf2"]


def test_a_terminal_that_closes_leaves_the_time_set(room, terminal):
    keys, reader = terminal
    room.fill()
    flight = room.launch(GENTLE | {"steps": 3, HOLD: 500}, stdin=reader)
    await_line(flight, "until you press Enter")
    keys.close()
    await_line(flight, "zero setpoints for 0.5 s more")
    assert flight.wait() == 0
