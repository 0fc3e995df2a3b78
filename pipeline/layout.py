"""Where things are. Results are relative to the working folder, so that it can move."""

import sys
from pathlib import Path

WORKFLOW = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-P", str(WORKFLOW / "pipeline" / "__main__.py")]
USER_CONF = Path("conf")
RESULTS = Path("results")
STATE = RESULTS / ".state"
PROGRESS = STATE / "progress"
STARTED = STATE / "started.json"
CHANNELS = RESULTS / "channels"
SCHEMES = RESULTS / "schemes"
SOLUTIONS = RESULTS / "solutions"
CHUNK_FOLDERS = {"channels": CHANNELS, "schemes": SCHEMES, "solutions": SOLUTIONS}
