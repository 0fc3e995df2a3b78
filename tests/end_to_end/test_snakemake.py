"""What a Snakemake or MLflow user expects of any workflow."""

import os
import re
import shutil
import sys
import zipfile
from types import SimpleNamespace

import pytest
from snakemake.scheduling.job_scheduler import JobRateLimiter
from snakemake.settings.types import MaxJobsPerTimespan

from cfsea.cli.main import main
from pipeline.rules.dag import PLANNED
from pipeline.terminal.snakefile import drop_default_rate_limit
from tests.project import SMALL, Project

EXPERIMENT = SMALL + "solver: lowrank"  # whose kernels compile while other tests wait for those of sea_admm
pytestmark = pytest.mark.xdist_group("snakemake")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Run from another folder, with settings that would break a careless plot."""
    project, elsewhere = Project(tmp_path_factory.mktemp("work")), Project(tmp_path_factory.mktemp("elsewhere"))
    project.write("conf/experiment/small.yaml", EXPERIMENT)
    project.write("matplotlibrc", "text.usetex: True\ntext.latex.preamble: \\broken\nsavefig.bbox: tight")
    elsewhere.environment |= {"MPLBACKEND": "module://matplotlib_inline.absent", "MLFLOW_EXPERIMENT_NAME": "thesis"}
    flags = ["results/small/report.html", "--directory", project.folder]
    project.output = elsewhere.run(entry="snakemake", flags=["--quiet", "rules", "-k", *flags], tracking=True)
    assert [path.name for path in elsewhere.folder.iterdir()] == ["conf"]
    return project


@pytest.fixture
def copy(finished, tmp_path):
    project = Project(shutil.copytree(finished.folder, tmp_path / "copy"))
    project.write("conf/experiment/small.yaml", EXPERIMENT)
    return project


def test_the_report_as_a_target_in_another_directory(finished):
    assert f"Report: {finished.folder}/results/small/report.html" in finished.output and len(finished.table()) == 6
    client = finished.mlflow_client()
    assert len(client.search_runs([client.get_experiment_by_name("thesis").experiment_id])) == 2
    assert client.get_experiment_by_name("cfsea") is None


def test_a_target_follows_the_configuration(copy):
    copy.run("samples=4", entry="snakemake", flags=["results/small/summary.csv"])
    assert len(copy.table()) == 4
    copy.run(entry="snakemake", flags=["results/small/figures/cdf.pdf"])
    assert copy.table("figures/cdf")["n"].tolist() == [6] * 6


def test_snakemakes_own_report_and_cleaning(copy):
    copy.write("results/small/figures/mine.txt", "stays")
    copy.run(entry="snakemake", flags=["--report", "all.zip"])
    assert {"cdf.png", "summary.csv"} <= {
        os.path.basename(name) for name in zipfile.ZipFile(copy.folder / "all.zip").namelist()
    }
    copy.run(entry="snakemake", flags=["--delete-all-output"])
    left = [path.name for path in (copy.folder / "results/small").rglob("[!.]*") if path.is_file()]
    assert left == ["mine.txt"] and not copy.chunks()


def test_the_scheduler_rests_while_jobs_run(copy):
    copy.write("mine.py", "import time\ndef f(problem, rng):\n    time.sleep(0.3)\n    return problem.h[0]")
    copy.write("conf/solver/mine.yaml", "function: mine.py:f")
    overrides = ["solver=mine", "chunk_size=2", "figures=[]"]
    output = copy.run(*overrides, entry="snakemake", flags=["--verbose", "--cores", "1", "--until", "solve"])
    jobs = int(re.search(r"total +(\d+)", output)[1])
    assert 0 < output.count("Resources before job selection") <= jobs


def test_a_users_limit_on_the_rate_of_jobs_stays():
    limit = JobRateLimiter(MaxJobsPerTimespan.parse_choice("100/1m"))
    scheduler = SimpleNamespace(job_rate_limiter=limit)
    drop_default_rate_limit(scheduler)
    assert scheduler.job_rate_limiter is limit


def test_a_worker_sees_the_inputs_of_its_job(copy):
    (chunk,), (channels,) = copy.chunks("solutions"), copy.chunks("channels")
    (copy.folder / chunk).unlink()
    copy.environment[PLANNED] = "by the main process"
    job = ["--target-jobs", f"solve:key={chunk.parent.name},span={chunk.stem}", "--mode", "remote", "--dry-run"]
    output = copy.run(entry="snakemake", flags=[*job, "--workflow-profile", "none", "--nolock"])
    inputs = re.search(r"input: (.*)", output)[1]
    assert all(
        name in inputs for name in (str(channels), f"{chunk.parent.name}.recipe", f"{channels.parent.name}.recipe")
    )


def test_a_retry_asks_for_more(tmp_path):
    project = Project(tmp_path)
    project.write("mine.py", "import os\ndef f(problem, rng): os._exit(9)")
    project.write("conf/solver/mine.yaml", "function: mine.py:f")
    flags = ["--retries", "1", "--workflow-profile", "none"]
    output = project.run("solver=mine", entry="snakemake", flags=flags, succeeds=False)
    assert re.findall(r"runtime=(\d+)", output)[-2:] == ["120", "240"]
    assert re.findall(r"mem_mb=(\d+)", output)[-2:] == ["1000", "2000"]


def test_the_profile_is_the_one_asked_for(copy):
    copy.write("cluster/config.v8+.yaml", "executor: no-such-cluster")
    copy.environment["SNAKEMAKE_PROFILE"] = str(copy.folder / "cluster")
    assert "Report:" in copy.run("profile=local", "name=other", "figures=[]")
    assert "no-such-cluster" in copy.run("profile=cluster", "samples=7", succeeds=False)


def test_cfg_runs_nothing(tmp_path):
    assert "users: 7" in Project(tmp_path).run("network.users=7", flags=["--cfg", "job"])
    assert not (tmp_path / "results").exists()


def test_windows_is_sent_to_wsl(monkeypatch, capsys):
    monkeypatch.setattr(sys, "platform", "win32")
    assert main(["run"]) == 2 and "WSL" in capsys.readouterr().err
