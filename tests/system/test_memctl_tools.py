"""memctl's top, trace, metrics, doctor, trim and inhibit, and its completion."""
import json
import os
import pty
import re
import signal
import subprocess
import termios
from pathlib import Path
from typing import Any, Optional

from harness import (MIB, Process, User, app, defer, lmkd, memctl, memctl_json, memlimiterd, read, run, spawn,
                     systemctl, wait_for, write, zram)
from test_limiter_trim import client, wait_notices

HOSTILE_NAME = b'a"\\\n\x1b[2J\xff'
RENAME = f"""
import signal
open("/proc/self/comm", "wb").write({HOSTILE_NAME!r})
print("ready", flush=True)
signal.pause()
"""


def tmux(*arguments: object) -> str:
    return run("tmux", "-S", "/run/lab/tmux", *arguments, env={"LANG": "C.UTF-8"}).stdout


def kill_from(score: int) -> None:
    """Has lmkd kill the first app of this score or over, which must hold well over 10 MiB."""
    lmkd.call("MakeRoom", "ti", lmkd.call("MakeRoom", "ti", 0, score) + 10 * MIB, score)


def test_top_and_metrics_show_apps_in_order_with_harmless_names() -> None:
    systemctl("start", lmkd.unit, memlimiterd.unit)
    odd, player = app("odd", ["python3", "-SIc", RENAME], ready=True), app("player", "hold 10")
    memlimiterd.call("SetStates", "a(usi)", [(odd.pid, "HOME", 1001),
                                             (player.pid, "BOUND_FOREGROUND_SERVICE", 1001)])
    memctl("memory-limiter", "manual", player.pid, 64)
    wait_for(lambda: player.attribute("memory.high") == str(64 * MIB))

    tmux("new-session", "-d", "-x", 80, "-y", 24, "memctl top")
    defer(lambda: run("tmux", "-S", "/run/lab/tmux", "kill-server", check=False))
    wait_for(lambda: "BOUND_FOREGROUND_SERVICE" in tmux("capture-pane", "-p"))
    screen = tmux("capture-pane", "-p")
    print(screen)
    assert re.match(r"\S+  pressure none, headroom [\d.]+M, kills 0\n", screen)
    assert "pmgd is not running" in screen
    assert re.search(rf'STATE\n +{odd.pid} a"\\\\x0a\\x1b\[2J.* 600 .* HOME\n'
                     rf" +{player.pid} player +200 .* 64.0M C +BOUND_FOREGROUND_SERVICE\n", screen)

    frame = memctl_json("top")
    assert [each["pid"] for each in frame["apps"][:2]] == [odd.pid, player.pid]
    assert frame["apps"][1]["limit_bytes"] == 64 * MIB and 0 < frame["headroom_bytes"] < frame["total_bytes"]
    assert "group memwarden" in memctl("top", user=User(1234)).stdout

    victim = app("victim", "hold 60", score=900)
    kill_from(900)
    victim.wait_dead()
    wait_for(lambda: "kills 1\n" in tmux("capture-pane", "-p"))

    text = memctl("metrics").stdout
    run("promtool", "check", "metrics", input=text)
    labels = f'name="player",pid="{player.pid}",unit="player.service"'
    assert f"memwarden_app_limit_bytes{{{labels}}} {64 * MIB}\n" in text
    assert f'pid="{odd.pid}"' in text and "\x1b" not in text and 'memwarden_up{daemon="pmgd"} 0\n' in text
    public = memctl_json("metrics", user=User(1234))
    assert [each["value"] for each in public if each["name"].startswith("memwarden_kills_")] == [1, 1]
    assert not [each for each in public if each["name"].startswith("memwarden_app_")]


def test_top_fits_a_console_of_unknown_size_and_puts_it_back() -> None:
    lmkd.start()
    crowd = "for i in $(seq 30); do choom -n $((500 + i)) sleep 999 & done; echo ready; wait"
    app("crowd", ["sh", "-c", crowd], ready=True)
    wait_for(lambda: len(memctl_json("candidates")) > 30)
    master, console = pty.openpty()
    defer(lambda: (os.close(master), os.close(console)))
    before = termios.tcgetattr(console)
    top = subprocess.Popen(["memctl", "top", "--interval", "999"], stdin=console, stdout=console,
                           env={"PATH": os.environ["PATH"], "TERM": "vt102", "NO_COLOR": "1"})
    defer(top.kill)
    frame = b""
    while not frame.endswith(b"\x1b[J"):
        frame += os.read(master, 4096)

    rows = re.sub(r"\x1b\[[HJK]", "", frame.decode("ascii")).split("\r\n")
    assert len(rows) == 24 and all(len(row) < 80 and row.isprintable() for row in rows), rows
    assert re.fullmatch(r" +and \d+ more", rows[-1])
    os.write(master, b"q")
    assert top.wait() == 0 and termios.tcgetattr(console) == before

    piped = run("bash", "-c", "memctl top -n 0 -d 0.01 | head -n 1")
    assert "pressure" in piped.stdout and "\x1b" not in piped.stdout and piped.stderr == ""


def test_a_trace_has_states_and_kills_and_is_whole_after_ctrl_c() -> None:
    alone = json.loads(memctl("trace", "--duration", "0.3").stdout)
    assert any(event.get("name") == "Memory" for event in alone["traceEvents"])

    systemctl("start", lmkd.unit, memlimiterd.unit)
    player, file = app("player", "hold 60"), Path("/run/lab/trace.json")
    memctl("state", player.pid, "TOP")
    trace = spawn("memctl", "trace", "--output", file)
    trace.wait_output("Recording")
    wait_for(lambda: all(f'"name":"{name}"' in read(file) for name in ("Headroom", "Stall", "App")))
    memctl("state", player.pid, "LAST_ACTIVITY")
    wait_for(lambda: "LAST_ACTIVITY" in read(file))
    kill_from(700)
    wait_for(lambda: "Kill player" in read(file))
    trace.signal(signal.SIGINT)
    trace.wait_dead()

    events = json.loads(read(file))["traceEvents"]
    story = [(event["ph"], event.get("name")) for event in events
             if event["pid"] == player.pid and event["ph"] in "BEi"]
    assert story[:3] == [("B", "TOP"), ("E", None), ("B", "LAST_ACTIVITY")]
    # A sample may find the app gone before the signal comes.
    assert sorted(story[3:]) == [("E", None), ("i", "Kill player")]
    phases = [event["ph"] for event in events if event["cat"] == "pressure"]
    assert phases and phases == ["B", "E"] * (len(phases) // 2)
    assert [event["ts"] for event in events] == sorted(event["ts"] for event in events)
    assert max(event["args"]["rss_bytes"] for event in events if event.get("name") == "App") > 60 * MIB


def diagnose(user: Optional[User] = None) -> tuple[int, Any]:
    """The exit status, and the findings that are not ok."""
    result = memctl("doctor", "--json", check=False, user=user)
    findings = [each for each in json.loads(result.stdout) if each["severity"] != "ok"]
    assert all(each["remedy"] for each in findings)
    return result.returncode, {each["check"]: each for each in findings}


def test_doctor_fails_only_for_real_problems() -> None:
    rival = app("rival", argv0="earlyoom")
    write(lmkd.config, "ro.lmk.debug=perhaps")
    write("/sys/kernel/mm/ksm/run", "1")
    status, found = diagnose()
    assert status == 1
    assert {name for name in found if found[name]["severity"] == "problem"} == {"lmkd", "rivals", "config"}
    assert "lmkd.conf:1" in found["config"]["text"] and str(rival.pid) in found["rivals"]["remedy"]
    assert {"swap", "ksm", "pmgd"} <= found.keys()

    rival.kill()
    zram()
    lmkd.start("")
    status, found = diagnose(User(1234))
    assert status == 0 and not {"swap", "config", "lmkd", "rivals", "psi", "cgroup"} & found.keys(), found
    text = memctl("doctor").stdout
    assert text.endswith("\n0 problems.\n") and max(map(len, text.splitlines())) < 80


def test_trim_takes_numbers_and_names() -> None:
    memlimiterd.start()
    player = client("player")
    memctl("trim", player.pid, 80)
    memctl("trim", "player.service", "running_low")
    wait_notices(player, [80, 10])
    assert memctl("trim", player.pid, 81, check=False).returncode == 2
    assert "has not subscribed" in memctl("trim", os.getpid(), 80, check=False).stderr


def test_inhibit_protects_a_process_and_a_command() -> None:
    def candidates() -> set[int]:
        return {each["pid"] for each in memctl_json("candidates")}

    refused = memctl("inhibit", "--", "echo", "ran", check=False)
    assert (refused.returncode, refused.stdout) == (1, "") and "lmkd is not running" in refused.stderr

    lmkd.start()
    recorder = app("recorder", score=900)
    holder = spawn("memctl", "inhibit", recorder.pid, "--why", "recording", score=950)
    holder.wait_output("is inhibited")
    assert not {recorder.pid, holder.pid} & candidates()
    holder.signal(signal.SIGINT)
    holder.wait_dead()
    assert recorder.pid in candidates()

    runner = spawn("memctl", "inhibit", "--", "/lab/load", "idle", score=950)
    runner.wait_output()
    command = Process(int(read(f"/proc/{runner.pid}/task/{runner.pid}/children")))
    assert not {runner.pid, command.pid} & candidates()
    runner.signal(signal.SIGTERM)
    command.wait_dead()
    runner.wait_dead()
    assert memctl("inhibit", "--", "sh", "-c", "exit 7", "--help", check=False).returncode == 7
    assert memctl("inhibit", "--", "/no/such/program", check=False).returncode == 127


def test_completion_knows_every_command() -> None:
    def complete(*words: str) -> set[str]:
        script = """source /usr/share/bash-completion/completions/memctl
                    COMP_WORDS=(memctl "$@") COMP_CWORD=$#
                    _memctl memctl "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
                    echo "${COMPREPLY[@]}" """
        return set(run("bash", "-c", script, "bash", *words).stdout.split())

    listed = {line.split()[0] for line in memctl("--help").stdout.split("\n\n")[2].splitlines()}
    assert {"status", "memory-limiter", "top", "trace", "doctor"} <= listed and complete("") == listed
    assert complete("--json", "tr") == {"trace", "trim"}
    assert complete("trace", "--d") == {"--duration"}
    assert complete("procrank", "--sort", "s") == {"swap", "score"}
    assert len(complete("state", "1", "")) == 20
    assert complete("trim", "1", "C") == {"COMPLETE"}
    assert complete("memory-limiter", "ignore", "") == {"all", "none"}
    assert str(os.getpid()) in complete("showmap", "")
