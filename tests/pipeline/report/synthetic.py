"""Made-up results whose truth is known."""

import numpy as np
import pandas as pd

from pipeline.measures import STORED


def frame(objective, **columns):
    objective = np.asarray(objective, dtype=float)
    rate = np.log2(1 + objective)
    usual = {"objective": objective, "min_spectral_efficiency": rate, "true_min_spectral_efficiency": rate}
    usual |= {"total_power": objective, "status": "feasible", "message": "", "runtime_s": 1.0, "cpu_time_s": 1.0}
    usual |= dict.fromkeys(("bound", "gap", "missed_target_share", "true_missed_target_share"), np.nan)
    usual |= {"iterations": 1, "rounds": 0, "blocked_users": 0, "processor": "any", "date": "today"}
    usual |= dict.fromkeys(("sum_rate", "true_sum_rate", "true_weighted_sum_rate"), rate)
    usual |= {"active_aps": 1.0, "user_spectral_efficiency": list(rate[:, None])}
    usual |= {"admitted": list(np.ones((len(rate), 1), bool)), "scheme_changes": ""}
    usual |= {name: np.nan for name in STORED if name not in usual}
    return pd.DataFrame(usual | columns).rename_axis("sample")


def gives_up(samples, unsolved, status="failed", message="Singular"):
    """The same samples, of which these have no beamformer."""
    samples = samples.copy()
    samples.loc[unsolved, ["objective", "total_power", "min_spectral_efficiency"]] = np.nan
    samples.loc[unsolved, ["status", "message"]] = status, message
    return samples


def setting(loss_db, **columns):
    """B's SINR is below A's by this much in each sample."""
    loss_db = np.asarray(loss_db, dtype=float)
    sinr = 10 ** np.random.default_rng(0).normal(2, 0.3, loss_db.size)
    return {"A": frame(sinr), "B": frame(sinr * 10 ** (-loss_db / 10), **columns)}
