"""A glob() that a release accepted must still run when it matches options that were shipped later."""

from collections.abc import Mapping
from typing import Any

from pipeline.config.reading import source
from pipeline.config.reading.overrides import Matches, Overrides
from pipeline.layout import USER_CONF

_RELEASED = {
    "network": "file iid paper",
    "csi": "estimated perfect",
    "problem": "mmf qos sum_power",
    "solver": """
        asca bound bound_admm bound_cvx branch_and_bound lowrank sca sdr_randomization sea sea_admm sea_admm_paper
        sea_cvx sea_cvx_ipm
    """,
    "experiment": """
        fig02 fig03 fig04 fig05 fig06 fig07 fig08 fig09 fig10 fig11 imperfect_csi imperfect_csi_pilots
        imperfect_csi_power multigroup multigroup_count multigroup_size multigroup_targets optimality optimality_mmf
        optimality_sum_power paper paper_baselines paper_gap paper_map quick single
    """,
}


def _is_newer(group: str, option: str) -> bool:
    """Whether we shipped this option after the release whose options are listed here."""
    is_own = USER_CONF.resolve() != source.SHIPPED and option in source.options(group, USER_CONF)
    return not is_own and option not in _RELEASED[group].split() and option in source.options(group, source.SHIPPED)


def newer_match(point: Mapping[str, Any], axes: Overrides) -> str | None:
    """Return a text such as "solver=zf", if a glob brought a newer option into this grid point."""
    for group in _RELEASED:
        if isinstance(axes.get(group), Matches) and _is_newer(group, point[group]):
            return f"{group}={point[group]}"
    return None


def solver_match(point: Mapping[str, Any], choices: Mapping[str, str], axes: Overrides) -> str | None:
    """Return a text such as "solver=bound", if a glob brought it to a newer problem or CSI, which few solvers take."""
    is_new = any(_is_newer(group, choices[group]) for group in ("problem", "csi"))
    return f"solver={point['solver']}" if is_new and isinstance(axes.get("solver"), Matches) else None
