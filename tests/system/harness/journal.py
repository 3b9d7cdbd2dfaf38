"""The journal, from the moment that the current test began."""
import json
import re
import socket
from typing import Any

from .command import require_guest, run

_test_began = 0.0


def start_journal_at(wall_clock: float) -> None:
    global _test_began
    _test_began = wall_clock


def _journalctl(*arguments: str) -> str:
    require_guest()
    # What `journalctl --sync` does, without the cost of a second process.
    with socket.socket(socket.AF_UNIX) as journald:
        journald.connect("/run/systemd/journal/io.systemd.journal")
        journald.sendall(b'{"method":"io.systemd.Journal.Synchronize","parameters":{}}\0')
        journald.recv(4096)
    return run("journalctl", "--quiet", "--all", f"--since=@{_test_began:.6f}", *arguments).stdout


def journal(unit: str = "", **fields: object) -> list[dict[str, Any]]:
    """Entries as dicts of their fields, oldest first: journal("lmkd"), journal(MESSAGE_ID=...)."""
    matches = [f"{name}={value}" for name, value in fields.items()] + ([f"--unit={unit}"] if unit else [])
    return [json.loads(line) for line in _journalctl("--output=json", *matches).split("\n") if line]


def logged(pattern: str, unit: str = "") -> list[str]:
    """The messages in which a regular expression is found."""
    messages = (entry.get("MESSAGE") or "" for entry in journal(unit))
    texts = (text if isinstance(text, str) else bytes(text).decode(errors="replace") for text in messages)
    return [text for text in texts if re.search(pattern, text)]


def journal_text(lines: int) -> str:
    return "\n".join(_journalctl("--output=short-monotonic", "--no-hostname").splitlines()[-lines:])
