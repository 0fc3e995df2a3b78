"""No fault may lose a finished chunk or leave a wrong number."""

import os
import resource
import shutil
import signal
import time

import h5py
import pandas as pd
import pytest

from tests.project import Project

CHUNKED = ["samples=8", "chunk_size=4"]
pytestmark = pytest.mark.xdist_group("faults")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("undisturbed"))
    project.run_in_process(*CHUNKED)
    return project


@pytest.fixture
def finished(undisturbed, tmp_path):
    return Project(shutil.copytree(undisturbed.folder, tmp_path / "copy"))


def assert_same(project, undisturbed):
    pd.testing.assert_frame_equal(project.numbers(), undisturbed.numbers(), check_exact=True)
    assert (project.folder / "results/small/report.html").exists()


def wait_for(project, pattern, process):
    deadline = time.monotonic() + 200
    while not list(project.folder.glob(pattern)):
        assert process.poll() is None and time.monotonic() < deadline, process.communicate()[0]
        time.sleep(0.01)


def test_a_run_that_is_stopped_at_every_stage_resumes(undisturbed, tmp_path):
    stops = [
        ("results/channels/*/*.h5", signal.SIGKILL, "snakemake"),
        ("results/solutions/*/*.h5", signal.SIGINT, "cfsea"),
        ("results/.state/*.tables", signal.SIGKILL, "cfsea"),
        ("mlflow.db*", signal.SIGKILL, "snakemake"),
    ]
    project = Project(tmp_path)
    kept = {}
    for pattern, sent, entry in stops:
        process = project.start(*CHUNKED, entry=entry, cores=1, tracking="mlflow" in pattern)
        wait_for(project, pattern, process)
        os.killpg(process.pid, sent)
        process.communicate(timeout=60)
        assert kept.items() <= project.chunks().items()
        kept = project.chunks()
    project.run(*CHUNKED, tracking=True)
    assert kept.items() <= project.chunks().items() and not list(tmp_path.rglob("*.partial"))
    assert_same(project, undisturbed)
    assert len(project.mlflow()[1]) == 2


def test_a_second_run_waits_and_shares(undisturbed, tmp_path):
    project = Project(tmp_path)
    first = project.start(*CHUNKED, cores=1)
    wait_for(project, "results/.state/*.plan", first)
    os.killpg(first.pid, signal.SIGSTOP)
    second = project.start(*CHUNKED, entry="snakemake")
    try:
        assert any("Another run is using this folder" in line for line in second.stdout)
    finally:
        os.killpg(first.pid, signal.SIGCONT)
    first.communicate(timeout=200)
    assert "Nothing to be done" in second.stdout.read()
    assert first.returncode == second.wait(200) == 0
    assert_same(project, undisturbed)


def test_truncated_and_deleted_files_are_made_again(finished, undisturbed):
    channels, (cut, whole) = list(finished.chunks("channels")), finished.chunks("solutions")
    os.truncate(finished.folder / cut, 3000)
    (finished.folder / channels[1]).unlink()
    (finished.folder / "results/small/figures/cdf.pdf").unlink()
    untouched = {path: finished.chunks()[path] for path in (whole, channels[0])}
    assert f"{cut} is truncated" in finished.run(*CHUNKED)
    assert untouched.items() <= finished.chunks().items() and len(finished.chunks()) == 4
    assert (finished.folder / "results/small/figures/cdf.pdf").exists()
    assert_same(finished, undisturbed)


def test_a_flipped_bit_is_never_read_as_a_result(finished, undisturbed):
    chunk = finished.folder / next(iter(finished.chunks("solutions")))
    with h5py.File(chunk) as file:
        offset = file["objective"].id.get_chunk_info(0).byte_offset
    content = bytearray(chunk.read_bytes())
    content[offset + 6] ^= 1
    chunk.write_bytes(content)
    assert "Run the same command to compute it again" in finished.run(*CHUNKED, succeeds=False)
    finished.run_in_process(*CHUNKED)
    assert_same(finished, undisturbed)


def test_a_failed_write_names_the_remedy_and_loses_nothing(finished):
    before, larger = finished.chunks(), ["samples=300"]
    process = finished.start(*larger)
    # A limit on file size stands in for a full disk, which a test cannot make without privileges.
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (100_000, 100_000))
    output = process.communicate(timeout=200)[0]
    assert process.returncode and "Free some space" in output and "Traceback" not in output
    assert finished.chunks() == before
    finished.run_in_process(*larger)
    assert before.items() <= finished.chunks().items() and finished.table()["sample"].tolist() == list(range(300))


def test_only_what_is_new_is_computed(finished, undisturbed):
    before = finished.chunks()
    finished.run_in_process("samples=10", "solver=sea_admm,lowrank")
    new = sorted((path.parts[1], path.stem) for path in finished.chunks().keys() - before.keys())
    assert new == [("channels", "0000008-0000010"), ("solutions", "0000000-0000010"), ("solutions", "0000008-0000010")]
    before = finished.chunks()
    finished.run_in_process(*CHUNKED)
    assert finished.chunks() == before and not (finished.folder / "results/small/paired.csv").exists()
    assert_same(finished, undisturbed)


def test_a_newer_format_is_refused_and_left_alone(finished):
    with h5py.File(finished.folder / next(iter(finished.chunks())), "r+") as file:
        file.attrs["format_version"] = 99
    before = finished.chunks()
    assert "format_version 99" in finished.run(*CHUNKED, succeeds=False)
    assert finished.chunks() == before
