import errno
from pathlib import Path

import numpy as np
import pytest

from pipeline.cache import storage
from pipeline.files import PipelineError

PATH = Path("key/0000000-0000003.h5")
DATA = {"objective": np.array([1.5, 2.5, 3.5]), "w": np.arange(6).reshape(3, 2) * 1j, "rounds": np.arange(3)}


@pytest.fixture(autouse=True)
def chunk(in_an_empty_folder):
    storage.write_chunk(PATH, "solutions", {}, DATA | {"status": storage.as_text(["a", "b", "c"])}, {})


def test_no_flipped_bit_changes_a_value():
    whole, rng, damaged = PATH.read_bytes(), np.random.default_rng(0), 0
    for place in rng.choice(np.flatnonzero(np.convolve(np.frombuffer(whole, np.uint8), np.ones(9), "same")), 500):
        flipped = bytearray(whole)
        flipped[place] ^= 1 << rng.integers(8)
        PATH.write_bytes(flipped)
        try:
            found = storage.read(PATH.parent, [*DATA, "status"], 0, 3)
        except storage.DamagedChunk:
            damaged += 1
            continue
        np.testing.assert_equal(found, DATA | {"status": np.array(["a", "b", "c"], object)})
    assert damaged > 300


def test_a_passing_fault_of_the_file_system_is_not_damage(monkeypatch):
    def failing(*_):
        raise OSError(errno.EIO, "passing")

    monkeypatch.setattr(storage, "open_hdf5", failing)
    with pytest.raises(PipelineError, match="Input/output error") as caught:
        storage.read(PATH.parent, ["w"], 0, 3)
    assert PATH.exists() and not isinstance(caught.value, storage.DamagedChunk)
