"""Packed files and arrays: never a pickle, and never more than the limit."""

import gzip
import io
import pickle
import struct
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import cagenet
from cagenet import limits

RING = np.roll(np.eye(4), 1, 0) + np.roll(np.eye(4), -1, 0)


def written(write, *arguments, **options):
    write(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def workbook(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("xl/workbook.xml", "")


def swollen_mat():
    packed = zlib.compress(bytes(limits.FILE_BYTES + 9), 1)
    return written(scipy.io.savemat, {})[:128] + struct.pack("<II", 15, len(packed)) + packed


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (lambda: gzip.compress(bytes(limits.FILE_BYTES + 1), 1), "unpacks to more than the limit"),
        (swollen_mat, "unpacks to more than the limit"),
        (lambda: gzip.compress(b"0 1\n1 2")[:-9], "cannot be unpacked"),
        (lambda: written(np.save, RING).replace(b"(4, 4), }" + b" " * 10, b"(999999, 999999), }"), "not a sound .npy"),
        (lambda: written(np.save, np.array([{}])), "pickled"),
        (lambda: written(np.save, np.ones((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (lambda: written(scipy.io.savemat, {"A": scipy.sparse.eye(20_000)}), "more nodes than the limit"),
        (lambda: written(scipy.io.savemat, {"G": {"A": RING}}), "no matrix"),
        (lambda: written(np.savez, RING), ".npz"),
        (lambda: pickle.dumps(RING), "a pickle"),
        (lambda: written(workbook), "a spreadsheet"),
        (lambda: b"*Vertices 999999999\n", "more nodes than the limit"),
    ],
)
def test_a_file_is_refused_by_its_name_and_cause(graph, content, complaint):
    with pytest.raises(cagenet.InputError, match=f"graph.txt: .*{complaint}"):
        graph(content())


ORIGINALS = [
    written(np.save, RING),
    written(scipy.io.savemat, {"A": RING, "n": 4}),
    written(scipy.io.savemat, {"A": scipy.sparse.csc_array(RING)}),
    written(scipy.io.savemat, {"A": RING}, do_compression=True),
    gzip.compress(b"0 1\n1 2\n", mtime=0),
]


@pytest.mark.parametrize("key", ["network.topology", "network.weights", "network.replay", "region.path"])
@given(
    original=st.sampled_from(ORIGINALS),
    changes=st.lists(st.tuples(st.integers(0, 300), st.integers(0, 255)), max_size=3),
)
def test_damaged_bytes_are_read_or_refused(save, key, original, changes):
    data = bytearray(original)
    for place, byte in changes:
        data[-place % len(data)] = byte
    try:
        scenario = cagenet.load_scenario({}, {key: save(bytes(data))})
    except cagenet.InputError as error:
        assert str(error).startswith(("file", "network.", "region."))
    else:
        assert cagenet.load_scenario(scenario) == scenario
