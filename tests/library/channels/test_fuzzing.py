"""Whatever the table or the axes: the right array or an InputError, never anything else."""

import contextlib
import io

import numpy as np
import pandas as pd
import pytest

import cfsea
from tests.truth import gaussian

pytestmark = pytest.mark.filterwarnings("ignore:The channels in")


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def labels(rng, count, noun):
    values = pick(
        rng,
        np.arange(count),
        np.arange(1, count + 1),
        rng.choice(np.arange(2, 99), count, replace=False),
        [f"{noun}{index}" for index in range(count)],
    )
    return pd.Index(values, name=pick(rng, None, noun, f"{noun}_id", "id", "Teilnehmer"))


def table(rng):
    """A matrix, and its text as some tool writes it."""
    matrix = gaussian(rng, *rng.integers(2, 6, 2)) * 10.0 ** rng.integers(-8, 3)
    matrix = pick(rng, matrix, matrix, matrix.real, matrix[:1], matrix[:, :1])
    if rng.random() < 0.15:
        np.savetxt(text := io.StringIO(), matrix, delimiter=pick(rng, ",", " ", "\t"), header=pick(rng, "", "h"))
        return matrix, text.getvalue()
    frame = pd.DataFrame(matrix, labels(rng, len(matrix), "user"), labels(rng, matrix.shape[1], "antenna"))
    if rng.random() < 0.3 and np.iscomplexobj(matrix):
        frame = frame.map(lambda value: f"{value.real!r}{value.imag:+}i")
    header, index = rng.random(2) < 0.7
    if matrix.shape[1] == 1 and not isinstance(frame.columns[0], str):
        frame.columns = [0]  # a lone other number cannot be told from data
    if len(matrix) == 1 and not isinstance(frame.index[0], str):
        frame.index = pd.Index([0], name=frame.index.name)
    return matrix, frame.to_csv(sep=pick(rng, ",", ";", "\t"), header=bool(header), index=bool(index))


def test_tables(tmp_path):
    rng, path, read = np.random.default_rng(0), tmp_path / "h.csv", 0
    for _ in range(1500):
        matrix, text = table(rng)
        path.write_text(text, encoding=pick(rng, "utf-8", "utf-8-sig", "utf-16"))
        with contextlib.suppress(cfsea.InputError):
            assert np.array_equal(cfsea.load_channels(path, axes="user,antenna")[0, :, 0], matrix), text
            read += 1
    assert read > 1100


def test_mangled_tables(tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "h.csv"
    for _ in range(1500):
        letters = list(table(rng)[1])
        for _ in range(rng.integers(1, 6)):
            at = rng.integers(len(letters) + 1)
            letters[at : at + pick(rng, 0, 1, 30)] = pick(rng, *',;\t\n\r"#()ij-e.0 \x00é²', "nan", "1e999", "")
        path.write_text("".join(letters))
        with contextlib.suppress(cfsea.InputError):
            assert np.isfinite(cfsea.load_channels(path, axes="user,antenna")).all()


def test_axes(tmp_path):
    rng, path, read = np.random.default_rng(2), tmp_path / "h.npy", 0
    words = ("sample", "user", "ap", "antenna", "ap*antenna", "real_imag", "_", "", "antenna*ap", "User", "*")
    for _ in range(600):
        h = gaussian(rng, *rng.integers(1, 4, 4))
        array, names, aps = h, ["sample", "user", "ap", "antenna"], None
        if rng.random() < 0.5:
            array, names, aps = h.reshape(*h.shape[:2], -1), ["sample", "user", "ap*antenna"], h.shape[2]
        if rng.random() < 0.5:
            array, names = np.stack([array.real, array.imag]), ["real_imag", *names]
        order = rng.permutation(len(names) + 1)
        np.save(path, array[..., None].transpose(order))
        right = [[*names, "_"][axis] for axis in order]
        assert np.array_equal(cfsea.load_channels(path, axes=pick(rng, ",", " , ").join(right), aps=aps), h)
        wrong = [pick(rng, *words) if rng.random() < 0.2 else name for name in right][: pick(rng, 9, 9, -1)]
        with contextlib.suppress(cfsea.InputError):
            found = cfsea.load_channels(path, axes=",".join(wrong), aps=aps)
            assert np.sum(abs(found) ** 2) == pytest.approx(np.sum(abs(h) ** 2))
            read += 1
    assert 100 < read < 500
