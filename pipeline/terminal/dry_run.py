"""`cfsea run --dry-run`: the cases, what is cached, and the jobs that are left."""

from pipeline.cache.schedule import make_schedule
from pipeline.config.plan import Plan
from pipeline.rules.dag import Dag
from pipeline.terminal.listing import columns


def describe(plan: Plan, cores: int) -> str:
    dag = Dag.of(plan, make_schedule(plan, cores))
    rows = [("case", "samples", "cached")]
    for case in plan.cases:
        pending = [span for span in dag.solutions[case.key] if not span.file_in(case.folder).exists()]
        missing = sum(max(0, min(span.stop, case.samples) - span.start) for span in pending)
        rows.append((case.title, str(case.samples), str(case.samples - missing)))
    stale = dag.stale_stages()
    jobs = {"generate": len(dag.pending("channels")), "solve": len(dag.pending("solutions"))}
    jobs |= {"measure": "measures" in stale, "aggregate": "tables" in stale, "plot": "report" in stale}
    counts = [(name, str(int(count))) for name, count in jobs.items() if count]
    left = columns([("job", "count"), *counts]) if counts else f"Nothing to be done: {plan.folder} is up to date."
    return f"{columns(rows)}\n\n{left}"
