"""What every test starts from, whatever the machine's own settings are."""

import gc
import os
import signal
from unittest import mock

import pytest

# Variables that change what the tools under test do. Where kernels are cached changes no result, so that stays.
_TOOLS = ("MLFLOW_", "SNAKEMAKE_", "HYDRA_", "OC_", "MPLBACKEND", "MATPLOTLIBRC", "NUMBA_DISABLE_JIT")
_PYTHON = ("PYTHONDONTWRITEBYTECODE", "PYTHONWARNINGS", "PYTHONSAFEPATH", "PYTHONIOENCODING", "PYTHONUNBUFFERED")
for name in [name for name in os.environ if name.startswith((*_TOOLS, *_PYTHON))]:
    del os.environ[name]
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["MLFLOW_MODEL_CATALOG_URI"] = ""
os.environ["NO_PROXY"] = os.environ["no_proxy"] = "127.0.0.1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the tests fill the cores by themselves
_ENVIRONMENT = dict(os.environ)
gc.set_threshold(100_000)  # each full collection walks through all that the tests have imported


@pytest.fixture(autouse=True, scope="session")
def without_the_notice_of_compilation():
    """Otherwise a test would print more when its kernels are not yet compiled."""
    with mock.patch("cfsea.numerics.jit._announce_compilation"):
        yield


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "end_to_end":
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def with_the_same_environment():
    """Loading a user's code sets a variable, which no later test may see."""
    with mock.patch.dict(os.environ, _ENVIRONMENT, clear=True):
        yield


@pytest.fixture(autouse=True, scope="session")
def with_the_same_files_composed_once():
    """Hydra takes a tenth of a second for each choice of files. Many tests have the same files."""
    from pipeline.config.reading.composer import Composer
    from pipeline.layout import USER_CONF

    compose = Composer._compose
    composed = {}

    def remembering(composer, options):
        own_files = {path: path.read_bytes() for path in sorted(USER_CONF.rglob("*")) if path.is_file()}
        key = repr((options, own_files))
        if key not in composed:
            composed[key] = compose(composer, options)
        return composed[key]

    with mock.patch.object(Composer, "_compose", remembering):
        yield


@pytest.fixture
def ctrl_c_raises():
    """A shell makes its background jobs ignore Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
