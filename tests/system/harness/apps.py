"""Starting the processes that tests put under the daemons' care. The roles are in tests/lab/load.c."""
import itertools
import os
import subprocess
from pathlib import Path
from typing import Optional, Sequence, Union

from .cleanup import defer
from .command import SCRATCH, User, ensure_account, require_guest, run, unit_property
from .process import CGROUP_ROOT, Process
from .waiting import DEADLINE, wait_for

LOAD = "/lab/load"
SETTLING_ROLES = {"hold", "spike", "verify", "map", "read", "frames", "idle"}

_serial = itertools.count()


class App(Process):
    def __init__(self, pid: int, name: str, unit: str, output: Path) -> None:
        super().__init__(pid)
        self.name, self.unit, self._output = name, unit, output

    def __repr__(self) -> str:
        return f"<{self.name}, pid {self.pid}>"

    @property
    def output(self) -> str:
        return self._output.read_text(errors="replace")

    def wait_output(self, text: str = "ready", count: int = 1, timeout: float = DEADLINE) -> None:
        wait_for(lambda: not self.alive or self.output.count(text) >= count, f"{text!r} from {self}", timeout)
        assert self.output.count(text) >= count, f"{self} died before it printed {text!r}: {self.output!r}"

    def verify(self) -> None:
        """Has the role `verify` check that its memory is intact."""
        before = self.output.count("intact")
        self.signal()
        self.wait_output("intact", before + 1)


def _new_output() -> Path:
    require_guest()
    output = SCRATCH / f"output-{next(_serial)}"
    output.touch()
    return output


def _load_named(name: str) -> str:
    link = SCRATCH / name
    if not link.is_symlink():
        link.symlink_to(LOAD)
    return str(link)


def _fork(argv: Sequence[str], score: int, output: Path) -> int:
    """Returns once the child has its score, rather than the runner's."""
    def set_score() -> None:
        Path("/proc/self/oom_score_adj").write_text(str(score))

    with output.open("ab") as file:
        child = subprocess.Popen(argv, stdout=file, stderr=file, preexec_fn=set_score, start_new_session=True)
    defer(child.kill)
    return child.pid


def _has_left(wrapper: str, pid: int) -> bool:
    try:
        return Path(os.readlink(f"/proc/{pid}/exe")).name != wrapper
    except OSError:
        return True


def _main_pid(unit: str, slice: str) -> int:
    try:  # the usual case, without the cost of systemctl
        (pid,) = (CGROUP_ROOT / slice / unit / "cgroup.procs").read_text().split()
        return int(pid)
    except (OSError, ValueError):
        main = int(unit_property(unit, "ExecMainPID"))
        assert main, f"{unit} ended at once"
        return main


def app(name: str, command: Union[str, Sequence[object]] = "idle", *, score: int = 0, uid: int = 10000,
        properties: Sequence[str] = (), scope: bool = False, slice: str = "apps.slice",
        argv0: str = "", ready: Optional[bool] = None) -> App:
    """Starts NAME.service, or NAME.scope.

    A string is arguments for `load`, which then has `argv0` or else `name` as its comm and as the base
    name of its argv[0]. A list is a whole command. Unless `ready` says otherwise, this waits until a role
    of fixed size has its memory, or until `load --wait` can take its signal().
    """
    output = _new_output()
    words = command.split() if isinstance(command, str) else []
    argv = [_load_named(argv0 or name), *words] if words else [str(word) for word in command]
    unit = f"{name}.scope" if scope else f"{name}.service"
    ensure_account(uid)
    start = ["systemd-run", "--quiet", f"--unit={unit}", f"--slice={slice}", f"--uid={uid}"]
    if scope:
        pid = _fork([*start, "--scope", *(f"-p{each}" for each in properties), "--", *argv], score, output)
        wait_for(lambda: _has_left("systemd-run", pid), f"the start of {unit}")
    else:
        defaults = ["Type=exec", "OOMPolicy=continue", f"OOMScoreAdjust={score}",
                    f"StandardOutput=append:{output}"]
        run(*start, *(f"-p{each}" for each in [*defaults, *properties]), "--", *argv)
        pid = _main_pid(unit, slice)

    started = App(pid, name, unit, output)
    if ready is None:
        ready = "--wait" in words or bool(SETTLING_ROLES.intersection(words))
    if ready:
        started.wait_output("waiting" if "--wait" in words else "ready")
    return started


def spawn(*command: object, score: int = -1000, user: Optional[User] = None) -> App:
    """Starts a command in the background, in the runner's cgroup: spawn("memctl", "monitor").output."""
    output = _new_output()
    argv = [str(word) for word in command]
    pid = _fork((user.prefix() if user else []) + argv, score, output)
    if user:
        wait_for(lambda: _has_left("setpriv", pid), f"the start of {argv[0]}")
    return App(pid, Path(argv[0]).name, "lab-job.service", output)
