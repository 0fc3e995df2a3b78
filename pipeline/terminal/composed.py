"""`cfsea run --cfg`: the composed configuration, as one YAML document."""

from typing import Any

import yaml

from pipeline.config.planner import Planner


def _common(configs: list[dict[Any, Any]]) -> dict[Any, Any]:
    """The settings that all of these nested mappings share."""
    common = {}
    for key, value in configs[0].items():
        if any(key not in config for config in configs):
            continue
        values = [config[key] for config in configs]
        if all(other == value for other in values):
            common[key] = value
        elif all(isinstance(other, dict) for other in values):
            common[key] = _common(values)
    return common


def _rest(config: dict[Any, Any], common: dict[Any, Any]) -> dict[Any, Any]:
    """The settings of `config` that are not in `common`."""
    return {
        key: _rest(value, common[key]) if key in common else value
        for key, value in config.items()
        if key not in common or common[key] != value
    }


def composed_yaml(arguments: list[str]) -> str:
    """Return the configuration as YAML: what all cases share, then under `cases` what each one adds."""
    planner = Planner(arguments)
    plan = planner.plan
    configs = [
        {key: value for key, value in config.items() if key not in ("grid", "include")} | {"name": plan.name}
        for config in planner.composed
    ]
    content = common = _common(configs)
    if len(configs) > 1:
        cases = zip(plan.cases, configs, strict=True)
        content = common | {"cases": [{"case": case.title} | _rest(config, common) for case, config in cases]}
    notes = "".join(f"# {' '.join(note.split())}\n" for note in plan.notes)
    return notes + yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
