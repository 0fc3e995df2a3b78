"""Each release has a folder of fixtures, named after its HDF5 format version. Never write them again."""

import shutil
from pathlib import Path

import yaml

FIXTURES = Path(__file__).parents[1] / "fixtures"
COMMITS = {"version1": "86fda56", "version2": "958a6a5", "version3": "2766228"}
INTERFACES = {release: yaml.safe_load((FIXTURES / release / "interface.yaml").read_text()) for release in COMMITS}


def unpack_study(release, folder):
    """Copy a folder in which this release ran `cfsea run experiment=study`, less its pictures."""
    shutil.copytree(FIXTURES / release / "study/conf", folder / "conf")
    shutil.unpack_archive(FIXTURES / release / "study/results.tar.gz", folder, filter="data")
    return folder / "results/study"
