"""The general engine, for every problem with interference or caps, and `lowrank` for those. Start at `solver.py`."""
