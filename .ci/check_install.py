"""Use a plain install as a user would, from the current folder. Arguments go to `benchmark`."""

import importlib.util
import json
import subprocess
import sys
from importlib.metadata import files
from pathlib import Path

COMMAND = Path(sys.executable).with_name("sdd-gym")

assert importlib.util.find_spec("torch") is None
installed = {path.parts[0] for path in files("sdd-gym") or ()}
assert not installed & {"agents", "configs", "training", "tests"}, installed

for start in ([COMMAND], [sys.executable, "-m", "sdd_gym"]):
    arguments = ["benchmark", "--config", "default", "--days", "20", "--jobs", "1", "--json"]
    agents = json.loads(subprocess.check_output([*start, *arguments, *sys.argv[1:]]))["agents"]
    delays = {name: result["delay_per_order"] for name, result in agents.items()}
    assert max(delays["ppo"], delays["anticipatory"]) < delays["myopic"] / 2, delays
    if not sys.argv[1:]:
        assert delays["attention"] < delays["myopic"] / 4, delays
        assert max(delays["planner"], delays["planner-learned"]) < delays["ppo"] / 2, delays

refusal = subprocess.run([COMMAND, "train"], capture_output=True, text=True)
assert refusal.returncode == 2, refusal
assert 'pip install ".[train]"' in refusal.stderr, refusal
print("The install works:", {name: round(delay, 2) for name, delay in delays.items()})
