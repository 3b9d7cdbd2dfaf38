"""`memctl follow` under its user unit, with real compositors, terminals and sound."""
import json
import os
import shutil
import signal
import time
import wave
from pathlib import Path

from desktop import HOME, QUICK_FREEZE, Desktop, Sway, X11, child_of, managed, state, visibility
from harness import (MIB, Guest, Process, Skipped, app, lmkd, logged, meminfo, memlimiterd, read, run, stays,
                     wait_for, write, zram)
from lmkd_client import assert_only_victim, kills

GUEST = Guest(mem=1024)
TIMEOUT = 400
CACHING = "--cache-hidden --cache-delay 1"
MOVE_OUTPUT = """
import socket, struct, sys, time
sway = socket.socket(socket.AF_UNIX)
sway.connect(sys.argv[1])
for x in (1, 0) * 200:
    command = b"output * position %d 0" % x
    sway.send(b"i3-ipc" + struct.pack("II", len(command), 0) + command)
    sway.recv(4096)
    time.sleep(0.02)
"""


def wakeups(process: Process) -> int:
    lines = (line for task in Path(f"/proc/{process.pid}/task").iterdir()
             for line in read(task / "status").splitlines())
    return sum(int(line.split()[1]) for line in lines if "ctxt_switches" in line)


def is_asleep(process: Process) -> bool:
    before = wakeups(process)
    time.sleep(4)
    return wakeups(process) == before


def test_by_default_the_focused_app_is_shielded_and_nothing_is_expendable() -> None:
    zram(512)
    lmkd.start()
    memlimiterd.start(QUICK_FREEZE)
    sway = Sway()
    # The focused one is older and heavier, and they share the compositor's cgroup.
    front = child_of(sway.terminal(1, "/lab/load", "hold", 150))
    back = child_of(sway.terminal(2, "/lab/load", "hold", 100))
    wait_for(lambda: front.size() > 150 * MIB and back.size() > 100 * MIB)
    sway.command("workspace 1")
    follow = sway.follow()

    def focused_pids() -> list[int]:
        return [each["pid"] for each in lmkd.call("ListCandidates") if each["visibility"] == "focused"]

    wait_for(lambda: focused_pids() == [front.pid])
    assert not any(each["expendable"] for each in lmkd.call("ListCandidates"))
    assert not memlimiterd.call("ListProcesses")
    wait_for(lambda: is_asleep(follow), "follow to sleep")

    filler = app("filler", f"leak 40 {meminfo()['MemAvailable'] // MIB + 300}", uid=0)
    wait_for(lambda: back.size("VmSwap") > 50 * MIB, "the hidden app to be swapped", 120)
    assert front.size("VmSwap") < back.size("VmSwap") / 2
    filler.kill()

    lmkd.restart()
    wait_for(lambda: focused_pids() == [front.pid], "the report to be repeated")
    sway.log_out()
    wait_for(lambda: not follow.alive and not focused_pids())


def test_claiming_the_focus_shields_no_leak_and_the_person_is_told() -> None:
    lmkd.start()
    sway = Sway()
    mako = sway.start("notifier", "mako")
    editor = sway.terminal(1, "/lab/load", "hold", 250, unit="editor")
    terminal = sway.terminal(2, "/lab/load", "--wait", "leak", 80, unit="leaker")
    sway.follow()
    wait_for(lambda: (visibility("editor.service"), visibility("leaker.service")) == ("hidden", "focused"))

    leak = child_of(terminal)
    leak.signal()
    kill = assert_only_victim(leak, editor, child_of(editor), sway.compositor, mako)
    assert kill["visibility"] == "focused"

    def shown() -> list[dict[str, dict[str, str]]]:
        reply = sway.run("busctl", "--user", "--json=short", "call", "org.freedesktop.Notifications",
                         "/fr/emersion/Mako", "fr.emersion.Mako", "ListNotifications")
        return list(json.loads(reply)["data"][0])

    (notification,) = wait_for(lambda: [each for each in shown()
                                        if each["summary"]["data"] == "load was closed to free memory"])
    assert kills()[0]["why"] in notification["body"]["data"] and "grew by" in notification["body"]["data"]


def test_the_person_is_warned_once_in_a_shortage() -> None:
    lmkd.start()
    sway = Sway()
    sway.start("notifier", "mako")
    sway.follow()
    signals = lmkd.signals()
    first = app("first", f"hold {meminfo()['MemAvailable'] // MIB - 45}")
    signals.wait("NextVictim", lambda signal: signal.args[0] == first.pid)

    def summaries() -> list[str]:
        reply = sway.run("busctl", "--user", "--json=short", "call", "org.freedesktop.Notifications",
                         "/fr/emersion/Mako", "fr.emersion.Mako", "ListNotifications")
        return [each["summary"]["data"] for each in json.loads(reply)["data"][0]]

    wait_for(summaries)
    second = app("second", "idle", score=900)
    lmkd.call("Register", "ui", second.pid, 900)
    signals.wait("NextVictim", lambda signal: signal.args[0] == second.pid)
    warning = "first may be closed to free memory"
    stays(lambda: [each for each in summaries() if "may be" in each] == [warning], 2)


def test_hidden_apps_are_cached_come_back_and_stay_connected() -> None:
    lmkd.start()
    memlimiterd.start(QUICK_FREEZE)
    sway = Sway()
    own = sway.terminal(1, "sleep", 1000, unit="own")
    shared = sway.terminal(2, "sleep", 1000)
    with_bus = sway.terminal(3, "dbus-run-session", "sleep", 1000)
    front = sway.terminal(4, "sleep", 1000)
    follow = sway.follow(CACHING)

    wait_for(lambda: state(own) == state(shared) == "CACHED_ACTIVITY" and own.frozen and shared.frozen)
    assert own.cgroup.name == "own.service" and child_of(shared).cgroup == shared.cgroup
    assert (state(front), state(with_bus)) == ("TOP", "IMPORTANT_FOREGROUND")
    assert (own.score, child_of(own).score, front.score) == (900, 900, 200)
    assert not sway.compositor.frozen and not managed(sway.compositor)
    wait_for(lambda: is_asleep(follow), "follow to sleep")

    # Each of these sends every client a few events. A client that read none would be dropped.
    run("python3", "-Sc", MOVE_OUTPUT, sway.environment["SWAYSOCK"], timeout=TIMEOUT)
    assert logged(f"Thawing process {own.pid} of own.service: messages to it are piling up")
    assert {own.pid, shared.pid} <= sway.pids()

    wait_for(lambda: own.frozen, "it to be frozen again", 120)
    sway.command("workspace 1")
    wait_for(lambda: state(own) == "TOP" and not own.frozen and own.score == 200)
    wait_for(lambda: state(front) == "CACHED_ACTIVITY" and front.frozen)

    memlimiterd.stop()
    assert not front.frozen and front.score == 200
    memlimiterd.start()
    wait_for(lambda: state(front) == "CACHED_ACTIVITY" and front.frozen)

    sway.compositor.signal(signal.SIGSTOP)  # or the unit would start follow again, and that would report anew
    follow.kill()
    wait_for(lambda: not memlimiterd.call("ListProcesses"))
    assert not front.frozen and front.score == child_of(front).score == 200
    assert not any(each["registered"] for each in lmkd.call("ListCandidates"))


def test_an_app_that_plays_sound_is_not_cached() -> None:
    memlimiterd.start(QUICK_FREEZE)
    sway = Sway()
    sway.follow(CACHING)  # before there is a sound server
    sway.systemctl("start", "pipewire", "wireplumber", "pipewire-pulse")
    wait_for(lambda: sway.run("pactl", "load-module", "module-null-sink", check=False))
    wait_for(lambda: sway.run("sh", "-c", "head -c 4000 /dev/zero | pacat && echo played", check=False),
             "the sink to become the default", 120)

    with wave.open(str(HOME / "long.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(16000 * TIMEOUT))
    commands = {"pulse": ["pacat", "/dev/zero"],
                "native": ["sh", "-c", f"pw-play {HOME}/long.wav; sleep 999"]}
    players = [sway.terminal(1, *command, unit=name) for name, command in commands.items()]
    silent = sway.terminal(1, "sleep", 1000, unit="silent")
    wait_for(lambda: len(sway.run("pactl", "list", "short", "sink-inputs").splitlines()) == 2, timeout=120)

    sway.command("workspace 2")
    wait_for(lambda: state(silent) == "CACHED_ACTIVITY" and silent.frozen)
    stays(lambda: all(state(each) == "IMPORTANT_FOREGROUND" and not each.frozen for each in players), 3)

    child_of(child_of(players[1])).kill()
    wait_for(lambda: state(players[1]) == "CACHED_ACTIVITY")
    assert state(players[0]) == "IMPORTANT_FOREGROUND" and players[0].score == 200


def test_chromium_is_frozen_while_hidden_and_runs_again() -> None:
    if not shutil.which("chromium"):
        raise Skipped("this distribution has no Chromium package")
    lmkd.start()
    memlimiterd.start(QUICK_FREEZE)
    sway = Sway()
    follow = sway.follow(CACHING)
    page = write(HOME / "page.html", '<script>setInterval(() => console.log("tick"), 1000)</script>')
    # An emulated CPU can take longer to start Chromium's children than they would wait for their parent.
    browser = sway.start("browser", "chromium", "--ozone-platform=wayland", "--disable-gpu", "--no-first-run",
                         "--ipc-connection-timeout=280", "--disable-background-networking",
                         "--disable-component-update", "--password-store=basic",
                         "--host-resolver-rules=MAP * ~NOTFOUND", "--enable-logging=stderr",
                         f"--app=file://{page}")
    browser.wait_output('"tick"', 2, timeout=280)
    wait_for(lambda: state(browser) == "TOP", timeout=120)

    sway.command("workspace 2")
    wait_for(lambda: (managed(browser) or {}).get("frozen"), timeout=120)
    ticks = browser.output.count('"tick"')
    sway.command("workspace 1")
    wait_for(lambda: state(browser) == "TOP" and not browser.frozen)
    browser.wait_output('"tick"', ticks + 2, timeout=120)
    assert browser.pid in sway.pids()

    sway.compositor.kill()
    wait_for(lambda: not follow.alive and not memlimiterd.call("ListProcesses"))


def test_windows_of_an_x_server() -> None:
    lmkd.start()
    memlimiterd.start(QUICK_FREEZE)
    desktop = X11()
    follow = desktop.follow(CACHING)

    def terminal(name: str, place: str) -> Process:
        started = desktop.start(name, "xterm", "-T", name, "-geometry", f"20x5{place}", "-e", "sleep", 1000)

        def has_focus() -> bool:
            # Openbox can leave a window that came during its own start waiting until its next event.
            desktop.run("wmctrl", "-s", 0)
            return state(started) == "TOP"

        wait_for(has_focus, timeout=120)
        return started

    left, right = terminal("left", "+0+0"), terminal("right", "+300+0")
    wait_for(lambda: (visibility("left.service"), visibility("right.service")) == ("visible", "focused"))

    for hide in (["-r", "left", "-t", 1], ["-r", "right", "-b", "add,fullscreen"]):
        desktop.run("wmctrl", "-a", "right")
        desktop.run("wmctrl", *hide)
        wait_for(lambda: state(left) == "CACHED_ACTIVITY" and left.frozen)
        desktop.run("wmctrl", "-R", "left")
        wait_for(lambda: state(left) == "TOP" and not left.frozen)

    desktop.run("wmctrl", "-s", 1)
    wait_for(lambda: state(left) == state(right) == "CACHED_ACTIVITY" and left.frozen and right.frozen)
    wait_for(lambda: is_asleep(follow), "follow to sleep")
    desktop.server.signal(signal.SIGTERM)
    wait_for(lambda: not follow.alive and not left.alive and not right.alive)


def test_the_attribute_that_gnome_writes() -> None:
    """Written by the test, in the documented format."""
    lmkd.start()
    memlimiterd.start(QUICK_FREEZE)
    desktop = Desktop()
    first, daemon = desktop.start("first", "sleep", 1000), desktop.start("daemon", "sleep", 1000)
    shell = desktop.start("shell", "sleep", 1000, slice="session.slice")

    def mark(process: Process, focused: bool) -> None:
        since = -1 if focused else time.monotonic_ns() // 1000
        os.setxattr(process.cgroup, "user.xdg.inactive-since", str(since).encode())

    mark(shell, False)
    mark(first, True)
    desktop.follow(CACHING)
    wait_for(lambda: state(first) == "TOP" and visibility("first.service") == "focused")

    second = desktop.start("second", "sleep", 1000, slice="app-later.slice")
    mark(first, False)
    mark(second, True)
    wait_for(lambda: state(second) == "TOP" and state(first) == "CACHED_ACTIVITY" and first.frozen)
    assert not managed(daemon) and state(shell) == "IMPORTANT_FOREGROUND"

    mark(second, False)
    mark(first, True)
    wait_for(lambda: state(first) == "TOP" and not first.frozen)
