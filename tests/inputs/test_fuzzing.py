"""Mutated files and messages are read or refused, and nothing else. Longer: --hypothesis-profile long."""

import contextlib

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import cagenet
from cagenet.engine.nodes.messages import Briefing, Envelope, Report, Tally
from cagenet.scenario.convert import dotted_keys
from cagenet.transport import wire
from cagenet.transport.control import Hello, Welcome

GRAPHS = [
    (ROOT / "topologies" / "squad.csv").read_text(),
    "0 1\n1 2\n2 0\n",
    "a;b\nb;c\n",
    ",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n",
    "0,1,2\n0,1,1\n1,0,1\n1,1,0\n",
    "[0 1 1; 1 0 1; 1 1 0]",
    "0 1 {'loss': 0.1}\n",
    'graph [ directed 0 node [ id 0 label "a" ] node [ id 1 ] edge [ source 0 target 1 latency "1 ms" ] ]',
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph><edge source="a" target="b"/></graph></graphml>',
    '{"nodes": [{"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1, "loss": 0.5}]}',
    "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.0\n3 2 1\n",
    "%%MatrixMarket matrix array integer general\n2 2\n0\n1\n1\n0\n",
    "a -- b\nb <-> c\n",
    "a: b, c\nb: c\n",
    "3\n0 1 2\n1 0\n2 0\n",
    "id,u,v,delay,pdr\n#,-,-,ms,%\n1,0,1,2,50\nTotal,,,2,\n",
    '[{"from": "a", "to": "b", "source_tq": 1, "target_tq": 0.5}]',
    '*Vertices 2\n1 "a"\n*Edges\n1 2 1.0\n',
    '<gexf xmlns="http://www.gexf.net/1.2draft"><graph><nodes><node id="a"/><node id="b"/></nodes>'
    '<edges><edge source="a" target="b"/></edges></graph></gexf>',
    '<graphml><key id="l" attr.name="loss"><default>0</default></key><graph><node id="a"><graph><node id="b"/></graph>'
    '</node><edge source="a" target="b"><data key="l">0.5</data></edge></graph></graphml>',
]
ORIGINALS = {
    "network.topology": GRAPHS,
    "network.weights": GRAPHS[3:6],
    "network.replay": [
        "PING x (x): 56 data bytes\n64 bytes from x: icmp_seq=1 time=3 ms\n3 packets transmitted\n",
        "seq,rtt_ms,lost\n1,3,0\n2,,1\n",
        "4\nlost\n5\n",
        "Pinging x with 32 bytes:\nReply from x: time=3ms TTL=6\nRequest timed out.\nSent = 2, Got = 1, Lost = 1 (",
        "x : [0], 64 bytes, 3 ms\nx : xmt/rcv/%loss = 2/1/50%\n",
        "x : 1.5 - 2.0\n",
        "run,src,no,delay,status\n-,-,-,us,-\n1,a,1,3,ok\n1,a,2,0,timeout\nmean,,,3\n",
    ],
    "region.path": ["t,y (m),x (m)\n0,1,2\n1,3,4\n", "0 1 2\n1 2 3\n"],
    "defenders.start": ["name,x,y\n1,1,2\n0,3,4\n"],
    "adversary.file": ["k,x,y\n0,0.1,0.2\n1,0,0\n", "1 2\n"],
    "scenario": [path.read_text() for path in sorted((ROOT / "topologies").glob("[ow]*.toml"))],
}
PIECES = [
    *" \n\t,;\"'#%[]{}-.01a\0é²",
    "",
    "99999999999999999999",
    "1e999",
    "nan",
    "null",
    "true",
    "source",
    "delay",
    "[]",
]
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 9)
    | st.integers(-(2**63), 2**63 - 1)
    | st.floats()
    | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["kind", "from", "steps", "p"]), inner),
)


@pytest.mark.parametrize("key", ORIGINALS)
@given(data=st.data())
def test_files(tmp_path, key, data):
    text = data.draw(st.sampled_from(ORIGINALS[key]))
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(text)))
        text = text[:start] + data.draw(st.sampled_from(PIECES)) + text[start + data.draw(st.integers(0, 9)) :]
    (tmp_path / "file").write_text(text, encoding="utf-8")
    try:
        scenario = cagenet.load_scenario("file") if key == "scenario" else cagenet.load_scenario({}, {key: "file"})
    except cagenet.InputError as error:
        assert "file" in str(error) or str(error).startswith(("network.", "adversary.", "defenders."))
    else:
        assert cagenet.load_scenario(scenario) == scenario


@given(key=st.sampled_from([*dotted_keys(), "network", "defenders", "adversary"]), value=VALUES)
def test_values_of_any_key(key, value):
    with contextlib.suppress(cagenet.InputError):
        scenario = cagenet.load_scenario("paper", {key: value})
        assert cagenet.load_scenario(scenario) == scenario


@given(data=st.data())
def test_messages(data):
    encode = wire.encode
    decode, message = data.draw(
        st.sampled_from(
            [
                (wire.decode_envelope, Envelope(1, 2, 3, 4, 5, 6, b"12345678")),
                (wire.decode_from_defender, Hello(wire.VERSION, 2, "tcp://a:1")),
                (
                    wire.decode_from_defender,
                    Report(1, b"x", phases={"a": (1, 2, 3)}, tallies=[Tally(1)]),
                ),
                (wire.decode_from_coordinator, Briefing(1, 2, 3, False, True, b"", True, None, [])),
                (
                    wire.decode_from_coordinator,
                    Welcome(1, 2, cagenet.Scenario(), b"", b"", "real", True),
                ),
            ]
        )
    )
    sound = encode(message)
    assert decode(sound) == message
    fields = msgpack.unpackb(sound)
    fields[data.draw(st.integers(0, len(fields) - 1))] = data.draw(VALUES)
    place = data.draw(st.integers(0, len(sound)))
    for mutant in (msgpack.packb(fields), sound[:place], sound[:place] + data.draw(st.binary()) + sound[place + 1 :]):
        decoded = decode(mutant)
        assert decoded is None or encode(decode(encode(decoded))) == encode(decoded)
