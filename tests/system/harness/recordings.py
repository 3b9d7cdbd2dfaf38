"""Having the host's lmkd judge a recording from the guest, whose architecture and page size may differ."""
import base64
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

Kill = dict[str, Any]

pending: list[Kill] = []


def replay_on_the_host(kill: Kill) -> None:
    """The test fails unless the recording of this kill gives the same rule and victim there."""
    pending.append({"rule": kill["rule"], "pid": kill["pid"],
                    "recording": base64.b64encode(Path(kill["recording"]).read_bytes()).decode()})


def replay(lmkd: Path, kill: Kill) -> list[str]:
    """Runs on the host, and returns the problems."""
    with tempfile.NamedTemporaryFile(suffix=".rec") as file:
        file.write(base64.b64decode(kill["recording"]))
        file.flush()
        result = subprocess.run([lmkd, "--replay", file.name, "--json"], capture_output=True, text=True)
    if result.returncode != 0:
        return [f"The recording does not replay on the host: {result.stderr}"]
    replayed = json.loads(result.stdout)
    found = replayed.get("rule"), (replayed.get("victim") or {}).get("pid")
    expected = kill["rule"], kill["pid"]
    return [] if found == expected else [f"On the host the recording gives {found}, not {expected}."]
