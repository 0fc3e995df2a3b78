import pandas as pd

from pipeline.report.cautions import cautions


def frame(**changes):
    usual = {"status": "optimal", "runtime_s": 1.0, "cpu_time_s": 0.99, "processor": "A", "date": "today"}
    return pd.DataFrame([usual | {"blocked_users": 0} | changes])


def test_unlike_runtimes_are_pointed_out():
    assert cautions({"a": frame(), "b": frame(runtime_s=2.0, cpu_time_s=1.9)}) == []
    busy, processors, runs = cautions({"a": frame(), "b": frame(runtime_s=6.0, processor="B", date="earlier")})
    assert "runtimes of b " in busy and "(A, B)" in processors and "different runs" in runs
