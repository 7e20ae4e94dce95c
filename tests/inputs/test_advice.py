"""A refusal says what to write instead, in the terms of the table that the user was writing."""

import re

import pytest
from support import DATA

import cagenet
from cagenet.inputs.scenarios import load_with_notes
from cagenet.scenario.convert import dotted_keys, words_of
from cagenet.scenario.schema import unit_of

FILES = DATA / "inputs"
FLYING = "network.period_ms = 100\nvehicles.model = 'quadrotor'\n"


def refusal(source, overrides=None):
    with pytest.raises(cagenet.InputError) as raised:
        cagenet.load_scenario(source, overrides)
    return str(raised.value).replace(str(FILES), "")


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("room_height_in_plane", "room.size: has 3 coordinates, but the scenario is flat; drop the third", "region"),
        ("advice_802_11", "did you mean wifi?", "802.15.4"),
        ("advice_hijacker_max_speed", "did you mean adversary.speed_mps? It is in m/s.", "vehicles"),
        ("advice_wind_speed", "wind takes steady_mps (m/s), gust_mps (m/s), gust_ms (ms)", "region"),
        ("advice_obstacle_shape", "takes centre (length), radius (length), half_widths (length)", "region"),
        ("syntax_unquoted_kind", '\n    kind = 802.15.4\nquote the text: kind = "802.15.4"', "[["),
        ("syntax_single_brackets", "line 1 has the wrong brackets\n    [obstacles]\nwrite [[obstacles]]", "a list"),
    ],
)
def test_samples(name, said, unsaid):
    message = refusal(FILES / f"{name}.toml")
    assert f"{name}.toml" in message and said in message and unsaid not in message


@pytest.mark.parametrize(
    ("toml", "said"),
    [
        (FLYING + "wind.steady_mps = [1, 0, 0]", "wind.steady_mps: has 3 coordinates, but the scenario is flat; drop"),
        ("obstacles = [{ centre = [0, 2, 1], radius = 0.1 }]", "flat; drop the third"),
        ("network.events = [{ kind = 'jam', centre = [0, 0, 1], radius = 1 }]", "flat; drop the third"),
        ("region.path = [[0, 0, 1]]\nroom.size = [9, 9]", "has three dimensions; give x, y and z"),
        ("radio.kind = 'Zigbee'", "did you mean 802.15.4?"),
        ("radio.kind = 'Thread'", "did you mean 802.15.4?"),
        ("radio.kind = 'IEEE 802.11ac'", "did you mean wifi?"),
        ("radio.kind = 802.11", "did you mean wifi?"),
        ("radio.kind = '802.15.1'", "choose from none, 802.15.4, wifi"),
        ("network.latency_s = 1", "did you mean network.latency_ms? It is in ms."),
        ("network.loss_pct = 1", "did you mean network.loss? It is a fraction from 0 to 1."),
        ("defenders.max_speed = 1", "did you mean defenders.speed_mps? It is in m/s."),
        ("defenders.max_acceleration_mps2 = 1", "defenders.max_acceleration? It is a length per step²"),
        ("region.speed_kmh = 1", "region.speed (length per step) or region.speed_mps (m/s)?"),
        ("network.rate_mbit = 1", "network.rate_kbit? It is in kbit/s."),
        ("network.events = [{ kind = 'crash', node = 0, start_s = 2 }]", "events[0].start? It is in steps."),
        ("network.links = [{ between = [0, 1], latency = 2 }]", "links[0].latency_ms? It is in ms."),
        ("network.steps = 5", "steps belongs above the first table"),
        ("radio.loss = 0.1", "another table has network.loss (fraction)"),
        ("[adversary]\npolicy = widest_gap  # fast", 'quote the text: policy = "widest_gap"'),
        ("[radio]\nkind = 802.11n", 'quote the text: kind = "802.11n"'),
        ("[network]\nreplay = logs\\ping.txt", "quote the text: replay = 'logs\\ping.txt'"),
        ('[network]\nreplay = "C:\\logs\\ping.txt"', "a backslash needs single quotes"),
        ("[defenders]\nnames = [a, b]", 'quote each text, as in ["a", "b"]'),
        ("[network]\nevents = [{ kind = crash, node = 0 }]", "quote each text"),
        ("[radio]\nkind = “wifi”", "straight quotes"),
        ("[radio]\ncapture = True", "small letters"),
        ("[network]\nlatency_ms = 20 ms", "the number alone"),
        ("[network]\nloss = 0,3", "decimal point"),
        ("steps = 1,000", "thousands without a comma"),
        ("[region]\nradius = 3 ft", "the number alone"),
        ("[network]\nrate_kbit = 250kbps", "the number alone"),
        ("seconds = 2 min", "the number alone"),
        ("[network]\nloss = 30%", "a fraction"),
        ("[room]\nsize = (6, 4)", "square brackets"),
        ("steps: 5", "write key = value"),
        ("steps = 5\nsteps = 6\n", "\n    steps = 6"),
        ("[obstacles]\nradius = 1\n[obstacles]\nradius = 2", "write [[obstacles]]"),
        ("[network.events]\nkind = 'crash'", "write [[network.events]]"),
        ("[controller.members]\ndefenders = [0]", "write [[controller.members]]"),
        ("steps = 5\n[[room]]\nsize = [6, 4]", "line 2 has the wrong brackets\n    [[room]]\nwrite [room]"),
    ],
)
def test_their_kinds(save, toml, said):
    assert said in refusal(save(toml, "mine.toml"))


def test_a_header_inside_a_text_is_no_header(save):
    scenario = cagenet.load_scenario(save("adversary.options.about = '''\n[obstacles]\n'''", "mine.toml"))
    assert scenario.adversary.options == {"about": "[obstacles]\n"}


def test_any_key_in_any_other_table_is_advised_from_that_table_and_with_units():
    keys = dotted_keys()
    for section in {key.partition(".")[0] for key in keys if "." in key}:
        for name in {key.rpartition(".")[2] for key in keys}:
            if f"{section}.{name}" in keys:
                continue
            advice = refusal({section: {name: 1}}).partition("unknown key; ")[2]
            assert advice.startswith((f"did you mean {section}.", f"{section} takes ")), advice
            for key in set(re.findall(r"\w+\.\w+", advice)) & keys.keys():
                assert unit_of(key, keys[key].type) in advice


def test_letter_case_does_not_matter_in_any_choice():
    assert cagenet.load_scenario(FILES / "spelling_esp_now.toml").radio.kind == "esp-now"
    fixed = {key: words_of(field.type)[0] for key, field in dotted_keys().items() if words_of(field.type)}
    named = {
        "adversary.policy": "widest_gap",
        "repulsion.law": "inverse",
        "controller.policy": "escort",
        "controller.tracker": "flow",
        "controller.direction": "projection",
        "network.topology": "star",
        "network.model": "netem",
        "vehicles.model": "point",
    }
    for key, word in (fixed | named).items():
        if isinstance(word, str):
            assert cagenet.load_scenario("lab", {key: word.upper()}) == cagenet.load_scenario("lab", {key: word})


def test_nor_in_an_entry_and_a_file_of_that_name_comes_first(save):
    entries = {
        "network.events": [{"kind": "Crash", "node": 0}],
        "network.schedule": [{"steps": 1, "topology": "Star"}],
        "controller.members": [{"defenders": [0], "policy": "Encircle"}],
    }
    scenario = cagenet.load_scenario("paper", entries)
    assert (scenario.network.events[0]["kind"], scenario.network.schedule[0].topology) == ("crash", "star")
    assert scenario.controller.members[0]["policy"] == "encircle"
    assert cagenet.load_scenario("paper", {"network.topology": save("0 1\n1 2\n", "Ring")}).defenders.count == 3


@pytest.mark.parametrize("key", ["network.topology", "network.schedule"])
def test_a_graph_file_that_is_not_connected_is_named(save, key):
    name = save("time,source,target\n0.5,a,b\n0.9,c,d\n", "events.csv")
    message = refusal("paper", {key: name if key == "network.topology" else [{"steps": 1, "topology": name}]})
    assert "topology = events.csv: the graph is not connected; its 2 parts are" in message
    assert "This plain form always works:\n    source,target" in message


def test_a_log_stays_refused():
    assert "as a log or YAML has" in refusal("paper", {"network.replay": FILES / "trace_seq_rtt_log.txt"})


def test_a_trace_with_a_delivery_ratio_is_refused_unless_that_is_declined():
    keys = {"network.replay": FILES / "trace_with_pdr.csv"}
    assert "pdr tells of losses, but a trace has one row for each message" in refusal("paper", keys)
    scenario = cagenet.load_scenario("paper", keys | {"network.replay_columns.lost": "none"})
    assert scenario.network.replay_ms == (2.05, 2.3, 3, 4.65)


@pytest.mark.parametrize(
    "column",
    [
        "PRR 0.9 1 0.7",
        "pdr 90 100 70",
        "pdr 90% 100% 70%",
        "delivery_ratio 0.9 nan 0.7",
        "success_rate 0.9 1 0.7",
        "received_pct 90 100 70",
        "frames_dropped_pct 10 0 30",
        "plr 0.1 0 0.3",
        "PER 0.1 0 0.3",
        "packet_error_rate 0.1 0 0.3",
        "Paketverlust 10 0 30",
    ],
)
def test_so_is_any_share_that_was_lost_or_arrived(save, column):
    assert "one row for each message" in refusal("paper", {"network.replay": save(beside_delays(column))})


@pytest.mark.parametrize(
    ("column", "warned"),
    [
        ("pdr 0.8 0.8 0.8", True),
        ("loss_pct 20 20 20", True),
        ("link_quality 0.9 0.7 0.8", True),
        ("link_quality 58 70 61", False),
        ("pdr 1 1 1", False),
        ("path_loss_db 60 71 64", False),
        ("bit_error_rate 0.001 0 0.002", False),
        ("delivery_rate_kbps 54 48 36", False),
        ("received_rate_hz 50 48 49", False),
        ("voltage_drop_pct 1 2 3", False),
    ],
)
def test_a_setting_or_a_score_beside_the_delays_stays_read(save, column, warned):
    scenario, notes = load_with_notes("paper", {"network.replay": save(beside_delays(column))})
    assert scenario.network.replay_ms == (4, 6, 5)
    assert any("a mean loss of 0.2, which is not played" in note.text for note in notes) == warned


def beside_delays(column):
    rows = zip(("time_s,delay_ms", "1,4", "2,6", "3,5"), column.split(), strict=True)
    return "\n".join(map(",".join, rows))
