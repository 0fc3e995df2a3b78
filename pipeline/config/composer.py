"""Hydra's part: compose the shipped conf/ and the user's own into one configuration per grid point."""

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from cfsea import InputError, checks
from pipeline.config.overrides import TEXT_KEYS
from pipeline.layout import USER_CONF, WORKFLOW

CASE_GROUPS = ("network", "problem", "solver")
_SHIPPED = WORKFLOW / "conf"


def _options_in(conf: Path, group: str) -> set[str]:
    return {path.stem for path in (conf / group).glob("*.yaml") if path.stem[0] not in "_."}


class Composer:
    def __init__(self) -> None:
        self._has_own = USER_CONF.is_dir() and USER_CONF.resolve() != _SHIPPED
        self._composed: dict[tuple[tuple[str, str], ...], DictConfig] = {}

    def options(self, group: str) -> list[str]:
        return sorted(_options_in(_SHIPPED, group) | _options_in(USER_CONF, group))

    def _check_option(self, group: str, option: Any) -> None:
        checks.choice(group, option, self.options(group))
        mine, shipped = (conf / group / f"{option}.yaml" for conf in (USER_CONF, _SHIPPED))
        if mine.exists() and shipped.exists() and mine.read_bytes() != shipped.read_bytes():
            raise InputError(f"{mine} has the name of a {group} that cfsea ships. Rename yours.")

    def _compose(self, options: Mapping[str, Any]) -> DictConfig:
        for group, option in options.items():
            self._check_option(group, option)
        selection = tuple(sorted(options.items()))
        if selection not in self._composed:
            # An experiment sets top-level keys, whether or not its file has Hydra's package header.
            overrides = [f"{group}{'@_global_' * (group == 'experiment')}='{option}'" for group, option in selection]
            if self._has_own:
                overrides.append(f"hydra.searchpath=['file://{USER_CONF}']")
            composed = hydra.compose("config", overrides, return_hydra_config=True)
            OmegaConf.set_struct(composed, False)
            composed.choices = {group: composed.hydra.runtime.choices[group] for group in CASE_GROUPS}
            del composed["hydra"]
            self._composed[selection] = composed
        return self._composed[selection]

    def resolve(self, options: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
        """Compose with these group options, set the dotted `values`, and resolve interpolations.

        The result's `choices` holds the option that each group ended up with.
        """
        config = copy.deepcopy(self._compose(options))
        for key, value in values.items():
            is_text = key in TEXT_KEYS and isinstance(value, str)
            OmegaConf.update(config, key, value.replace("${", r"\${") if is_text else value, merge=False)
        resolved: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        return resolved


@contextmanager
def composing() -> Iterator[Composer]:
    """Yield a composer, and turn Hydra's errors into short ones."""
    try:
        with hydra.initialize_config_dir(str(_SHIPPED), version_base="1.3"):
            yield Composer()
    except yaml.YAMLError as error:
        raise InputError(f"A configuration file is not valid YAML: {' '.join(str(error).split())}") from None
    except (HydraException, OmegaConfBaseException) as error:
        cause = str(error) or str(error.__cause__)
        raise InputError(f"The configuration cannot be composed: {' '.join(cause.splitlines()[:2])}") from None
