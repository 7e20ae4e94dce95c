"""What a run does about the disk and the memory of its host."""

import pytest
from support import BARE, cli, summary

import cagenet


def files(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")}


def test_overwrite_takes_the_old_figures_and_cells_and_leaves_the_users_own(run, tmp_path):
    out, mine = tmp_path / "out", {"figures", "figures/mine.pdf", "figures/mine.png"}
    cagenet.sweep({"steps": 2}, {"network.loss": [0, 0.5]}, seeds=1, out=out, oracle=False, workers=1)
    assert {path.suffix for path in out.glob("*/*")} == {".toml", ".pdf", ".svg", ".png"}
    for name in ("mine.pdf", "mine.png", "replay.gif"):
        (out / "figures" / name).touch()

    run({"steps": 2}, out=out, overwrite=True)

    assert files(out) == files(run({"steps": 2}).folder) | mine


def test_figures_in_a_folder_without_results_are_not_ours(run, tmp_path):
    (tmp_path / "figures").mkdir()
    for kind in ("pdf", "svg", "png"):
        (tmp_path / "figures" / f"margin.{kind}").touch()
    run({"steps": 2}, out=tmp_path, overwrite=True)
    assert len(files(tmp_path / "figures")) == 3


@pytest.mark.parametrize("kind", ["adversary.policy", "controller.tracker"])
def test_running_out_of_memory_is_said_in_a_sentence(tmp_path, kind):
    (tmp_path / "greedy.py").write_text("""
import cagenet, numpy
@cagenet.register("greedy")
class Target(cagenet.Adversary):
    def command(self, _):
        return numpy.ones(2**55)
@cagenet.register("greedy")
class Defender(cagenet.Tracker):
    def track(self, *_):
        yield numpy.ones(2**55)
""")
    done = cli("run", "--plugin", "greedy.py", "--set", f"{kind}=greedy", "--out", "out", *BARE)
    assert (done.returncode, "ran out of memory" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert "ran out of memory" in summary(tmp_path / "out")["reason"]
