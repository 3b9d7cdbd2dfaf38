"""Hiding and freezing an app breaks nothing on the desktop, and no compositor can break `memctl follow`."""
import os
from pathlib import Path

from desktop import HOME, QUICK_FREEZE, X11, Desktop, Sway, managed, state, visibility
from harness import MIB, App, Guest, app, defer, lmkd, logged, memlimiterd, run, stays, wait_for, write
from test_follow import CACHING, MOVE_OUTPUT
from test_limiter import declare

GUEST = Guest(mem=1024)
TIMEOUT = 400
COMPOSITOR = """
import json, signal, socket, struct, subprocess, sys
mode, focused = sys.argv[1], int(sys.argv[2])
others = [{"pid": subprocess.Popen(["sleep", "999"]).pid} for _ in range(260 if mode == "many" else 0)]
nodes = others + [{}] * (250000 if mode == "large" else 0) + [{"pid": focused, "focused": True}]
tree, server = json.dumps({"nodes": nodes}).encode(), socket.socket(socket.AF_UNIX)
server.bind(sys.argv[3])
server.listen()
print("ready", flush=True)
client = server.accept()[0]
client.recv(999)
client.sendall((b"i3-ipc" + struct.pack("II", len(tree), 4) + tree)[:20 if mode == "hang" else None])
print("sent", flush=True)
signal.pause()
"""
PLAYER = """
import ctypes
alsa, pcm, silence = ctypes.CDLL("libasound.so.2"), ctypes.c_void_p(), bytes(4 * 12000)
assert alsa.snd_pcm_open(ctypes.byref(pcm), b"plug:mixed", 0, 0) == 0
assert alsa.snd_pcm_set_params(pcm, 2, 3, 2, 48000, 1, 1000000) == 0
print("ready", flush=True)
while True:
    if (frames := alsa.snd_pcm_writei(pcm, silence, 12000)) < 0: alsa.snd_pcm_recover(pcm, frames, 1)
"""


def mark(process: App, focused: bool) -> None:
    """As GNOME's compositor does."""
    os.setxattr(process.cgroup, "user.xdg.inactive-since", b"-1" if focused else b"1000000")


def test_a_compositor_that_hangs_or_says_too_much() -> None:
    def follow(mode: str) -> App:
        path = Path("/tmp", mode)
        defer(path.unlink)
        compositor = app(f"compositor-{mode}", ["python3", "-Sc", COMPOSITOR, mode, front.pid, path])
        compositor.wait_output(timeout=120)
        started = app(f"follow-{mode}", ["memctl", "follow", "--source", "sway"],
                      properties=[f"Environment=SWAYSOCK={path}", "TimeoutStopSec=infinity"])
        compositor.wait_output("sent")
        return started

    lmkd.start()
    front = app("front", "hold 10")
    run("systemctl", "stop", follow("hang").unit)
    for mode in ("large", "many"):
        follower = follow(mode)
        wait_for(lambda: visibility(front.unit) == "focused")
        assert follower.size("VmHWM") < 32 * MIB
        follower.kill()
        wait_for(lambda: not visibility(front.unit))


def test_gnomes_shell_is_never_hidden() -> None:
    lmkd.start()
    desktop = Desktop()
    shell = desktop.start("shell", "sleep", 1000, slice="session.slice")
    editor = desktop.start("editor", "sleep", 1000)
    mark(shell, False)
    mark(editor, False)
    desktop.follow()
    wait_for(lambda: visibility(editor.unit) == "hidden")
    assert visibility(shell.unit) == "visible"


def test_both_players_that_share_a_card_through_dmix_are_in_use() -> None:
    memlimiterd.start(QUICK_FREEZE)
    run("modprobe", "snd-dummy", "fake_buffer=0", "pcm_substreams=1")
    run("udevadm", "settle")
    run("chmod", "-R", "a+rw", "/dev/snd")
    desktop = Desktop()
    write(HOME / ".asoundrc",
          'pcm.mixed { type dmix; ipc_key 4711; slave { pcm "hw:0"; period_size 4096; buffer_size 16384 } }')
    players = []
    for name in ("first", "second"):
        players.append(desktop.start(name, "python3", "-Sc", PLAYER))
        players[-1].wait_output()
    silent = desktop.start("silent", "sleep", 1000)
    for each in (*players, silent):
        mark(each, False)
    desktop.follow(CACHING)
    wait_for(lambda: silent.frozen)
    stays(lambda: all(state(each) == "IMPORTANT_FOREGROUND" and not each.frozen for each in players), 3)


def test_a_paste_from_a_frozen_app_under_x11() -> None:
    memlimiterd.start(QUICK_FREEZE)
    desktop = X11()
    text = write(HOME / "text", "hello")
    owner = desktop.start("owner", "xclip", "-quiet", text)
    wait_for(lambda: desktop.run("xclip", "-o", check=False) == "hello")
    declare(owner, "CACHED_ACTIVITY")
    wait_for(lambda: (managed(owner) or {}).get("frozen"))
    assert desktop.run("xclip", "-o") == "hello" and logged("another process waits for its answer")
    wait_for(lambda: owner.frozen, "it to be frozen again")


def test_an_app_that_a_manager_has_cached_under_wayland_pastes_and_keeps_its_window() -> None:
    memlimiterd.start(QUICK_FREEZE)
    sway = Sway()
    guide = sway.terminal(1, "sleep", 1000, unit="guide")
    owner = sway.start("owner", "wl-copy", "--foreground", "hello")
    wait_for(lambda: sway.run("wl-paste", check=False) == "hello")
    sway.command("workspace 2")
    for each in (guide, owner):
        declare(each, "CACHED_ACTIVITY")
    wait_for(lambda: all((managed(each) or {}).get("frozen") for each in (guide, owner)))
    assert sway.run("wl-paste") == "hello"

    run("python3", "-Sc", MOVE_OUTPUT, sway.environment["SWAYSOCK"], timeout=TIMEOUT)
    assert logged(f"Thawing process {guide.pid} of guide.service: messages to it are piling up")
    assert guide.alive and guide.pid in sway.pids()
