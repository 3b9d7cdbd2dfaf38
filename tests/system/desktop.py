"""A graphical session of an ordinary user, who is not in the group memwarden."""
import shutil
from pathlib import Path
from typing import Any, Optional

from harness import App, Process, User, lmkd, memlimiterd, read, run, systemctl, wait_for, write
from harness.command import ensure_account

UID = 1000
HOME = Path("/var/tmp/home")  # the runner removes it after the apps
RUNTIME = Path(f"/run/user/{UID}")
FOLLOW = "memwarden-follow.service"
QUICK_FREEZE = f"min_uid={UID}\nfreeze_delay_ms=300\n"


class Desktop:
    def __init__(self) -> None:
        ensure_account(UID)
        HOME.mkdir()
        shutil.chown(HOME, UID)
        systemctl("start", f"user@{UID}")
        self.environment = {"XDG_RUNTIME_DIR": str(RUNTIME)}
        self.export(HOME=HOME, LANG="C.UTF-8")

    def run(self, *command: object, check: bool = True) -> str:
        return run(*command, user=User(UID), env=self.environment, check=check).stdout.strip()

    def systemctl(self, *arguments: object) -> str:
        return self.run("systemctl", "--user", *arguments)

    def export(self, **variables: object) -> None:
        self.environment.update({name: str(value) for name, value in variables.items()})
        self.systemctl("set-environment", *(f"{name}={value}" for name, value in variables.items()))

    def start(self, name: str, *command: object, slice: str = "app.slice") -> App:
        """Starts a service of the user's manager."""
        output = HOME / f"{name}.log"
        self.run("systemd-run", "-q", "--user", f"--unit={name}", f"--slice={slice}", "-pType=exec",
                 f"-pStandardOutput=append:{output}", "--", *command)
        return App(int(self.systemctl("show", "-P", "MainPID", name)), name, f"{name}.service", output)

    def follow(self, options: str = "") -> Process:
        """Starts the shipped unit as a session does, through graphical-session.target."""
        self.export(OPTIONS=options)
        self.run("systemd-run", "-q", "--user", "--unit=session", "--collect", "-pRemainAfterExit=yes",
                 "-pBindsTo=graphical-session.target", "true")
        return Process(wait_for(lambda: int(self.systemctl("show", "-P", "MainPID", FOLLOW))))

    def log_out(self) -> None:
        self.systemctl("stop", "graphical-session.target")


class Sway(Desktop):
    def __init__(self) -> None:
        super().__init__()
        config = write(HOME / "sway.conf", "xwayland disable\noutput * resolution 640x480\n")
        self.export(WLR_BACKENDS="headless", WLR_RENDERER="pixman", WLR_LIBINPUT_NO_DEVICES=1)
        self.compositor = self.start("sway", "sway", "-c", config, slice="session.slice")
        self.environment["SWAYSOCK"] = str(wait_for(lambda: list(RUNTIME.glob("sway-ipc.*")), timeout=120)[0])
        wait_for(lambda: self.run("swaymsg", "-t", "get_version", check=False), "sway to answer", 120)
        self.export(WAYLAND_DISPLAY=next(RUNTIME.glob("wayland-?")).name)

    def command(self, line: str) -> None:
        self.run("swaymsg", line)

    def pids(self) -> set[int]:
        """Of the windows."""
        lines = self.run("swaymsg", "-r", "-t", "get_tree").splitlines()
        return {int(line.split()[1].rstrip(",")) for line in lines if '"pid":' in line}

    def terminal(self, workspace: int, *command: object, unit: str = "") -> Process:
        """Opens foot: in a unit of its own if that is named, else in the compositor's."""
        before = self.pids()
        self.command(f"workspace {workspace}")
        if unit:
            self.start(unit, "foot", *command)
        else:
            self.command(" ".join(map(str, ["exec", "exec", "foot", *command])))
        return Process(wait_for(lambda: self.pids() - before, "a new window", 120).pop())


class X11(Desktop):
    def __init__(self) -> None:
        super().__init__()
        self.server = self.start("xvfb", "Xvfb", ":7", "-screen", 0, "640x480x24", "-nolisten", "tcp",
                                 "-noreset")
        self.export(DISPLAY=":7")
        wait_for(lambda: Path("/tmp/.X11-unix/X7").exists(), timeout=120)
        self.start("openbox", "openbox")
        wait_for(lambda: self.run("wmctrl", "-m", check=False), timeout=120)


def child_of(parent: Process) -> Process:
    return Process(int(wait_for(lambda: read(f"/proc/{parent.pid}/task/{parent.pid}/children").split())[0]))


def managed(process: Process) -> Optional[dict[str, Any]]:
    listed = memlimiterd.call("ListProcesses") or []
    return next((each for each in listed if each["pid"] == process.pid), None)


def state(process: Process) -> str:
    return str((managed(process) or {}).get("state", ""))


def visibility(unit: str) -> str:
    return str(next(each["visibility"] for each in lmkd.call("ListCandidates") if each["unit"] == unit))
