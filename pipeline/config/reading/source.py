"""The configuration files as Hydra sees them: a user's conf/ first, then the shipped one."""

from pathlib import Path
from typing import Any, ClassVar

from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf

from cfsea import InputError
from cfsea.files import decode
from pipeline.config.experiment import CASE_GROUPS, SCHEMA
from pipeline.config.reading import overrides, yaml_text
from pipeline.layout import USER_CONF, WORKFLOW

SHIPPED = WORKFLOW / "conf"
EXPERIMENT_GROUP = "experiment@_global_"
_SUFFIXES = (".yaml", ".yml")
_SAYS_WHAT_RUNS = {"kind", "method", "relaxation", "function", "defaults"}
_LONGEST_SUMMARY = 100  # characters, to fit a terminal's line
# The keys within these are themselves dotted paths.
_AXES = ("grid", "hydra.sweeper.params")


def _find(name: str, *folders: Path) -> Path | None:
    """The file of this name in the first folder that has one. By default, a user's conf/ and then the shipped one."""
    stem = name.removesuffix(".yaml").removesuffix(".yml")
    for folder in folders or (USER_CONF, SHIPPED):
        found = [path for suffix in _SUFFIXES if (path := folder / f"{stem}{suffix}").is_file()]
        if len(found) > 1:
            raise InputError(f"There are both {found[0]} and {found[1]}. Remove one.")
        if found:
            return found[0]
    return None


def options(group: str, *folders: Path) -> list[str]:
    """The names that a group can choose from. A file that begins with _ is only a part of others."""
    paths = [path for folder in folders or (USER_CONF, SHIPPED) for path in (folder / group).glob("[!_.]*")]
    return sorted({path.stem for path in paths if path.suffix in _SUFFIXES})


def _put(content: dict[Any, Any], path: list[Any], value: Any, above: str = "") -> None:
    """Set a value at a `path` of keys within `content`, whose own dotted key is `above`."""
    key = path[0]
    rest = path[1:]
    if rest and above in _AXES:
        key = ".".join(path)
        rest = []
    here = f"{above}.{key}".lstrip(".")
    if key in content and not (isinstance(content[key], dict) and (rest or isinstance(value, dict))):
        raise InputError(f"{here} is given twice.")
    if rest:
        _put(content.setdefault(key, {}), rest, value, here)
    elif key in content:
        for name, item in value.items():
            _put(content[key], [name], item, here)
    else:
        content[key] = value


def _nested(flat: dict[Any, Any]) -> dict[Any, Any]:
    """Read `network.users: 5` as it would be read on the command line."""
    content: dict[Any, Any] = {}
    for key, value in flat.items():
        _put(content, key.split(".") if isinstance(key, str) else [key], value)
    return content


def _check_hydra_keys(key: str, value: Any) -> None:
    """Refuse a file's settings for Hydra itself, but for the sweeper's axes."""
    if key == "hydra.sweeper.params":
        return
    if isinstance(value, dict):
        for name, item in value.items():
            _check_hydra_keys(f"{key}.{name}", item)
    else:
        overrides.check_hydra_key(key, value)


def group_of(entry: Any) -> str:
    """The group of an entry in `defaults`, such as problem for {"override /problem@here": "qos"}."""
    name = str(next(iter(entry), "") if isinstance(entry, dict) else entry)
    return name.split(" ")[-1].strip("/").partition("@")[0]


def _with_choices(path: Path, flat: dict[Any, Any]) -> dict[Any, Any]:
    """Read `csi: estimated` as it would be read on the command line, and `solver: [a, b]` as an axis."""
    is_primary = path in (USER_CONF / "config.yaml", SHIPPED / "config.yaml")
    if not is_primary and path.parent.name != "experiment":
        return flat
    content = dict(flat)
    for group in CASE_GROUPS:
        choice = flat.get(group)
        if not isinstance(choice, str | list) or "${" in choice:
            continue
        del content[group]
        defaults = content.get("defaults", [])
        if is_primary and isinstance(choice, str) and isinstance(defaults, list):
            if group in map(group_of, defaults):
                raise InputError(f"{group} is chosen twice: in defaults, and as {group}: {choice}.")
            content["defaults"] = [{group: choice}, *defaults]
        elif f"grid.{group}" in content:
            raise InputError(f"grid.{group} is given twice.")
        else:
            content[f"grid.{group}"] = choice if isinstance(choice, list) else [choice]
    return content


def _read(path: Path) -> dict[Any, Any]:
    """Read and check one configuration file."""
    try:
        content = _nested(_with_choices(path, yaml_text.parse(decode(path.read_bytes()))))
        _check_hydra_keys("hydra", content.get("hydra", {}))
        if not isinstance(defaults := content.get("defaults", []), list):
            raise InputError(f"defaults must be a list, not {defaults!r}.")
        for group in map(group_of, defaults):
            if group.startswith("hydra/"):
                overrides.check_hydra_key(group, None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return content


def read_option(group: str, option: str, *folders: Path) -> dict[Any, Any]:
    """What one file holds, before any composition. Empty if there is none."""
    path = _find(f"{group}/{option}".lstrip("/"), *folders)
    return _read(path) if path else {}


def summary_of(group: str, option: str) -> str:
    """A file's opening comment, or else its first settings."""
    path = _find(f"{group}/{option}")
    text = decode(path.read_bytes()) if path else ""
    lines = [line.strip() for line in text.splitlines() if line.strip() and "@package" not in line]
    if lines and lines[0].startswith("#"):
        return lines[0].lstrip("# ")
    return "; ".join(lines)[:_LONGEST_SUMMARY]


def _primary(content: dict[Any, Any]) -> dict[Any, Any]:
    """Complete a config.yaml with what it leaves out of the shipped one. The experiment is merged last."""
    shipped = _read(SHIPPED / "config.yaml")
    own = content.get("defaults", [])
    named = [group_of(entry) for entry in own]
    missing = [entry for entry in shipped["defaults"] if group_of(entry) not in named and entry != "_self_"]
    entries = [*missing, *own]
    if "_self_" not in entries:
        entries.append("_self_")
    experiment = next(entry for entry in entries if group_of(entry) == "experiment")
    entries.remove(experiment)
    for group in map(group_of, entries[entries.index("_self_") :]):
        if group in CASE_GROUPS and group in content:
            raise InputError(f"config.yaml sets {group}, which its defaults then replace. Move _self_ below {group}.")
    chosen = next(iter(experiment.values()))
    return shipped | content | {"defaults": [SCHEMA, *entries, {EXPERIMENT_GROUP: chosen}]}


class ConfFolders(ConfigSource):
    """The plugin through which Hydra reads the files."""

    loaded: ClassVar[dict[str, dict[Any, Any]]] = {}
    """The content of each file that Hydra has asked for, by name."""

    @staticmethod
    def scheme() -> str:
        return "cfsea"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return any((folder / config_path).is_dir() for folder in (USER_CONF, SHIPPED))

    def is_config(self, config_path: str) -> bool:
        return _find(config_path) is not None

    def load_config(self, config_path: str) -> ConfigResult:
        path = _find(config_path)
        shipped = _find(config_path, SHIPPED)
        assert path is not None
        content = self.loaded[config_path] = _read(path)
        if shipped == SHIPPED / "config.yaml":
            content = _primary(content)
        elif (
            shipped and shipped.parent.name in ("problem", "scheme", "solver") and not _SAYS_WHAT_RUNS & content.keys()
        ):
            content = _read(shipped) | content  # its name says what it is
        header = self._get_header_dict(decode(path.read_bytes()))
        if path.parent.name in CASE_GROUPS and header["package"] == "_global_":
            for key in content.keys() & {"grid", "include", "hydra"}:
                raise InputError(f"{path}: {key} belongs in an experiment's file.")
        return ConfigResult(self.provider, f"{self.scheme()}://", OmegaConf.create(content), header)

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        return [] if results_filter == ObjectType.GROUP else options(config_path)
