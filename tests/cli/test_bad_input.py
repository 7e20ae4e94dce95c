"""Bad input gets a message that names its place and cause, and loses nothing."""

import resource

import pytest
from support import cli, rows, summary

import cagenet

BRIEF = ["--set", "steps=3", "--engine", "sim", "--no-report"]


@pytest.mark.parametrize(
    ("toml", "complaint"),
    [
        ("[network]\nlos = 0.1", r"network.los: unknown key; did you mean network.loss\?"),
        ("loss = 0.1", "did you mean network.loss"),
        ("network.loss = 30", "network.loss = 30: .* for 30% write 0.3"),
        ("network.latency_ms = -1", "network.latency_ms = -1: .*at least 0"),
        ("region.radius = nan", "region.radius = nan: must be a finite"),
        ("target.start = [0, inf]", r"target.start\[1\] = inf"),
        ("region.path = [[0, 0], [1, 1, 1]]", r"region.path\[1\]: has 3 coordinates"),
        ("region = { shape = 'polytope', vertices = [] }", "region.vertices: the polytope is empty"),
        ("region = { shape = 'polytope', half_spaces = [[1, 0, -1], [-1, 0, -1]] }", "region.half_spaces: .* empty"),
        ("region.shape = 'bal'", "did you mean ball"),
        ("steps = 'many'", "steps = 'many': expected a whole number"),
        ("seed = 1\nsteps = = 3", "not valid TOML.*line 2"),
        ("controller.tracker = 'silent'", "needs controller.direction"),
        ("network = { loss = 0.9, burst_length = 2 }", "network.burst_length = 2"),
        ("network.topology = 'rign'", "did you mean ring"),
        ("network.edges = [[0, 1], [2, 3], [3, 4]]", r"not connected.*\{0, 1\}, \{2, 3, 4\}"),
        ("defenders.count = 2\nnetwork.weights = [[0.5, 0.5], [0.4, 0.6]]", "not doubly stochastic: column"),
        ("network.events = [{ kind = 'cut', from = 0, to = 2 }]", r"events\[0\]: the graph has no edge"),
        ("network.links = [{ between = [0, 9] }]", r"links\[0\].between: no defender 9"),
        ("network.replay = 'absent.ping'", "network.replay = .*no such file"),
        ("steps = 1_000_001", "steps = 1000001: .*at most 1000000"),
        ("defenders.count = 10_001", "defenders.count"),
        ("defenders.count = 9000\nnetwork.topology = 'complete'", "limit of 200,000"),
        ("controller.directions = 5000", "controller.directions"),
        ("controller.score_rounds = 1_000_000", "controller.score_rounds"),
        pytest.param("controller.options.a = " + "[" * 5000, "nested deeper", id="brackets"),
        pytest.param(" " * 200_000 + "x", "not valid TOML", id="spaces"),
        pytest.param("a." * 50_000 + "a = 1", "nested deeper", id="dots"),
    ],
)
def test_a_bad_scenario_is_refused(tmp_path, toml, complaint):
    (tmp_path / "mine.toml").write_text(toml)
    with pytest.raises(cagenet.InputError, match=f"mine.toml: .*{complaint}"):
        cagenet.load_scenario("mine.toml")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["papr"], "did you mean paper?"),
        (["--set", "network.loss"], "expected KEY=VALUE"),
        (["--set", "network.loss=30%"], "for 30% write 0.3"),
        (["--set", "defenders.count=257"], "--engine sim takes up to 10,000"),
        (["--engine", "sim", "--clock", "real"], "needs real processes"),
        (["--plugin", "absent.py"], "no such file"),
        (["/dev/zero"], "larger than the limit"),
    ],
)
def test_the_command_exits_with_2_and_writes_nothing(tmp_path, arguments, complaint):
    done = cli("run", *arguments)
    assert done.returncode == 2
    assert complaint in done.stderr
    assert "Traceback" not in done.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_scenario_reads_the_same_in_any_encoding(tmp_path, encoding):
    printed = cli("scenario", "corridor", encoding="utf-8").stdout
    (tmp_path / "saved.toml").write_bytes(printed.replace("\n", "\r\n").encode(encoding))
    assert cagenet.load_scenario("saved.toml") == cagenet.load_scenario("corridor")


@pytest.mark.slow
def test_too_many_edges():
    with pytest.raises(cagenet.InputError, match=r"network.edges = .*at most 200000"):
        cagenet.load_scenario({"network": {"edges": [[0, 1]] * 200_001}})


@pytest.mark.slow
def test_results_are_replaced_only_when_asked(tmp_path):
    assert cli("run", *BRIEF, "--trace", "--out", "out").returncode == 0
    (tmp_path / "out" / "notes.txt").write_text("mine")
    refused = cli("run", *BRIEF, "--set", "steps=4", "--out", "out")
    assert (refused.returncode, summary(tmp_path / "out")["steps"]) == (2, 3)
    assert "--overwrite" in refused.stderr
    assert cli("run", *BRIEF, "--set", "steps=4", "--out", "out", "--overwrite").returncode == 0
    assert summary(tmp_path / "out")["steps"] == 4
    assert (tmp_path / "out" / "notes.txt").exists()
    assert not (tmp_path / "out" / "messages.csv").exists()


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    done = cli("run", *BRIEF, "--out", "file/out")
    assert (done.returncode, done.stderr) == (1, "error: cannot write file/out: Not a directory\n")


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["zmq", "sim"])
def test_a_disk_that_fills_up_keeps_what_was_written(tmp_path, engine):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    done = cli("run", "--engine", engine, "--out", "out", preexec_fn=small_disk)
    assert done.returncode == 1
    assert "cannot write out/steps.csv" in done.stderr
    assert "Traceback" not in done.stderr
    result = cagenet.load("out")
    assert result.summary["status"] == "failed"
    assert len(result.steps["k"]) == result.summary["steps"] > 20


@pytest.mark.slow
def test_too_few_file_descriptors(tmp_path):
    done = cli("run", "--out", "out", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (24, 24)))
    assert done.returncode == 1
    assert "ulimit -n" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "complaint"),
    [
        ("steps.csv", ",", ";", "line 1: is not the header"),
        ("steps.csv", "\n1,", "\n7,", "lacks some of the run's 3 steps"),
        ("trajectory.csv", "0,target,-", "0,target,x", "line 2: x = "),
        ("trajectory.csv", "\n1,", "\n9,", "lacks positions of step 1"),
        ("summary.json", '"status"', '"state"', "lacks status"),
    ],
)
def test_a_damaged_folder_is_refused_with_its_file(run, file, old, new, complaint):
    path = run({"steps": 3}).folder / file
    path.write_text(path.read_text().replace(old, new))
    done = cli("report", path.parent)
    assert done.returncode == 2
    assert file in done.stderr
    assert complaint in done.stderr


def test_a_name_stays_text_in_every_table(run):
    names = ["=1+1", "<script>", "@x", "-2", 'a,"b"']
    result = run({"steps": 2, "defenders.names": names})
    assert {row["from_name"] for row in rows(result.folder / "links.csv")} == {
        "'=1+1",
        "<script>",
        "'@x",
        "'-2",
        names[4],
    }
    assert set(result.links["from_name"]) == set(names)
    assert result.scenario.defenders.names == tuple(names)
