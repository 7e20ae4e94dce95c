import pytest

from cagenet.api.topology import describe_topology
from cagenet.inputs.scenarios import read_scenario


@pytest.fixture
def save(tmp_path):
    """Saves text, bytes, or whatever a function writes to the path, and gives the file's name."""

    def save(content, name="file"):
        path = tmp_path / name
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return save


@pytest.fixture
def graph(save):
    def graph(content, part="", **keys):
        overrides = {f"network.{key}": value for key, value in keys.items()}
        return describe_topology(save(content, "graph.txt") + part, overrides)

    return graph


@pytest.fixture
def trace(save):
    def trace(content, part="", **keys):
        return read_scenario({"network": {"replay": save(content, "trace") + part, **keys}}, {})[0].network.replay_ms

    return trace
