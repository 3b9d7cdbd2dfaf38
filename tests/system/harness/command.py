"""Running short commands in the guest. They inherit the runner's score, -1000, and so are never victims."""
import os
import pwd
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping, Optional, Sequence

SCRATCH = Path("/run/lab")  # emptied between tests


def require_guest() -> None:
    """The harness kills processes and deletes system files, so it refuses to act anywhere else."""
    if not os.path.exists("/lab/start"):
        raise RuntimeError("system tests run only in the lab's guest: use tests/system/run")


def ensure_account(uid: int) -> None:
    """systemd and the bus both refuse a uid that has no account."""
    require_guest()
    try:
        pwd.getpwuid(uid)
    except KeyError:
        with open("/etc/passwd", "a") as passwd, open("/etc/group", "a") as group:
            passwd.write(f"user{uid}:*:{uid}:{uid}::/:/bin/sh\n")
            group.write(f"user{uid}:x:{uid}:\n")


@dataclass(frozen=True)
class User:
    """Who a command runs as: User(10000), or User(1000, ["memwarden"])."""
    uid: int
    groups: Sequence[str] = ()

    def prefix(self) -> list[str]:
        ensure_account(self.uid)
        groups = "--groups=" + ",".join(self.groups) if self.groups else "--clear-groups"
        return ["setpriv", f"--reuid={self.uid}", f"--regid={pwd.getpwuid(self.uid).pw_gid}", groups, "--"]


def run(*command: object, check: bool = True, user: Optional[User] = None, input: Optional[str] = None,
        env: Optional[Mapping[str, str]] = None, pass_fds: Sequence[int] = (),
        timeout: float = 90) -> "subprocess.CompletedProcess[str]":
    """Runs a command to its end and captures its output. With `check`, it must exit with 0."""
    require_guest()
    argv = (user.prefix() if user else []) + [str(word) for word in command]
    result = subprocess.run(argv, input=input, env={**os.environ, **(env or {})}, pass_fds=pass_fds,
                            capture_output=True, text=True, errors="surrogateescape", timeout=timeout)
    if check and result.returncode != 0:
        output = result.stdout + result.stderr
        raise AssertionError(f"{shlex.join(argv)}: status {result.returncode}\n{output}")
    return result


def systemctl(*arguments: object, check: bool = True) -> str:
    return run("systemctl", *arguments, check=check).stdout.strip()


def unit_property(unit: str, name: str) -> str:
    return systemctl("show", "-P", name, unit)
