"""The engine for one group on known channels, with `lowrank` for such problems. Start reading at `solver.py`."""
