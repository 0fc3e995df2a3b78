"""Hydra's part: one configuration for each grid point."""

import copy
import datetime
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import ConfigKeyError, OmegaConfBaseException

from cfsea import InputError, checks
from cfsea.errors import unknown
from pipeline.config.experiment import CASE_GROUPS, SCHEMA, Experiment, key_names
from pipeline.config.reading import source

GROUPS = ("experiment", *CASE_GROUPS)
# Hydra looks for its primary config before it extends the search path, so that one only points to config.yaml.
_ROOT = "cfsea_root"
# Hydra spends half of its time on these.
_UNUSED = ("help", "hydra_help", "hydra_logging", "job_logging", "launcher", "output", "env", "callbacks")


@dataclass(frozen=True)
class Composition:
    """What Hydra makes of one choice of files, before any value is overridden."""

    config: DictConfig
    choices: dict[str, str]
    sweeper_params: dict[str, Any]
    written: dict[str, Any]
    """The keys that the experiment's own files set, down to `network.users`, and the groups that they choose."""


def _written(config: dict[str, Any], choices: dict[str, str]) -> dict[str, Any]:
    """The `written` keys of the composition that Hydra has just made, with their values in `config`."""
    files = [content for name, content in source.ConfFolders.loaded.items() if name.startswith("experiment/")]
    written: dict[str, Any] = {}
    for content in files:
        for key, value in content.items():
            if key == "defaults":
                written |= {group: choices[group] for group in map(source.group_of, value) if group in CASE_GROUPS}
            elif key in (*CASE_GROUPS, "solver_samples") and isinstance(value, dict):
                written |= {f"{key}.{inner}": config[key][inner] for inner in value if inner in config[key]}
            elif key not in ("hydra", "grid") and key in config:
                written[key] = config[key]
    return written


class Composer:
    """Hydra merges files and then sets values. Only the first step is slow, and it is the same for all values."""

    def __init__(self) -> None:
        self._composed: dict[tuple[tuple[str, str], ...], Composition] = {}
        self._started = datetime.datetime.now()

    def _compose(self, options: Mapping[str, Any]) -> Composition:
        """Have Hydra merge the files that these options name."""
        overrides = [f"hydra.searchpath=['{source.ConfFolders.scheme()}://conf']"]
        for group, option in options.items():
            checks.choice(group, option, source.options(group))
            quoted = option.replace("'", r"\'")
            overrides.append(f"{source.EXPERIMENT_GROUP if group == 'experiment' else group}='{quoted}'")
        source.ConfFolders.loaded.clear()
        composed = hydra.compose(_ROOT, overrides, return_hydra_config=True)
        # One time for the whole run, or each grid point would have its own.
        OmegaConf.register_new_resolver("now", self._started.strftime, replace=True)
        plain: Any = OmegaConf.to_container(composed)
        of_hydra = plain.pop("hydra")
        choices = {group: of_hydra["runtime"]["choices"][group] for group in CASE_GROUPS}
        choices["experiment"] = of_hydra["runtime"]["choices"][source.EXPERIMENT_GROUP] or "single"
        sweeper_params = of_hydra["sweeper"]["params"] or {}
        return Composition(OmegaConf.create(plain), choices, sweeper_params, _written(plain, choices))

    def files(self, overrides: Mapping[str, Any]) -> Composition:
        """The composition of the groups that these overrides choose."""
        options = {group: overrides[group] for group in GROUPS if group in overrides}
        selection = tuple((group, repr(option)) for group, option in options.items())
        if selection not in self._composed:
            self._composed[selection] = self._compose(options)
        return self._composed[selection]

    def plain(self, overrides: Mapping[str, Any]) -> Any:
        """What `compose` gives, as dictionaries and lists with interpolations unresolved."""
        return OmegaConf.to_container(self.compose(overrides))

    def compose(self, overrides: Mapping[str, Any]) -> DictConfig:
        """What `hydra.compose` gives for these overrides, with ++ before each that sets a value."""
        config = copy.deepcopy(self.files(overrides).config)
        for key, value in overrides.items():
            if key not in GROUPS:
                OmegaConf.update(config, key, value, merge=True, force_add=True)
        return config


def _short(error: BaseException) -> InputError:
    """Reduce one of Hydra's errors to our own error behind it, or else to its first lines and its key."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, InputError):
            return cause
        if isinstance(cause, ConfigKeyError) and cause.object_type is Experiment:
            return unknown("key", cause.key, key_names(Experiment))
        cause = cause.__cause__ or cause.__context__
    lines = (str(error) or str(error.__cause__)).splitlines()
    places = [line for line in lines[2:] if "full_key" in line]
    message = " ".join(line.strip() for line in lines[:2] + places).replace("full_key:", "In")
    return InputError(f"The configuration cannot be composed: {message}")


@contextmanager
def composing() -> Iterator[Composer]:
    """Yield a composer, and turn Hydra's errors into short ones."""
    Plugins.instance().register(source.ConfFolders)
    ConfigStore.instance().store(SCHEMA, Experiment)
    ConfigStore.instance().store(
        _ROOT, {"defaults": ["config", *({f"override hydra/{group}": None} for group in _UNUSED)]}
    )
    try:
        # This package holds no YAML. `hydra.initialize` would spend as long on finding its caller as on composing.
        with hydra.initialize_config_module("pipeline.config.reading", version_base="1.3"):
            yield Composer()
    except InputError:
        raise
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        raise _short(error) from None
