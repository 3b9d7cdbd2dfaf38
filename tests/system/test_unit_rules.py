"""Describing a device by its units: the rules of apps.d, SetUnitState, and where the files may stand."""
import os
import signal
import time
from pathlib import Path

from harness import (DAEMONS, MIB, Process, User, app, defer, lmkd, logged, memctl, memctl_json,
                     memlimiterd, pmgd, read, run, stays, systemctl, unit_property, wait_for, write,
                     write_unit)
from lmkd_client import kills
from test_arbitration import HOOK, all_signals, hooks_waiting, write_waiting_hook
from test_limiter import NO_LIMITS, NOT_VISIBLE, VISIBLE, limit_set, listed, start, wait_limits, write_limits

BOTH_RELEASES = True
MEMBER = User(1000, ["memwarden"])
SANDBOX = "ProtectSystem=strict\nPrivateTmp=yes\nPrivateDevices=yes\n"


def rule(name: str, text: str, folder: str = "/etc") -> Path:
    return write(f"{folder}/memwarden/apps.d/{name}.conf", text)


def main_of(unit: str) -> Process:
    return Process(wait_for(lambda: int(unit_property(unit, "MainPID"))))


def wait_state(unit: str, score: int, limits: tuple[object, ...]) -> Process:
    main = main_of(unit)
    wait_for(lambda: main.field("Name") == "load" and main.score == score, f"the score {score} on {unit}")
    wait_limits(main, limits)
    return main


def test_a_rule_gives_a_state_at_every_start_whatever_the_uid_and_a_reload_applies() -> None:
    write_unit("crawler@.service", "[Service]\nExecStart=/lab/load hold 1\nOOMScoreAdjust=33\n" + SANDBOX)
    write_unit("forking.service", "[Service]\nType=forking\nExecStartPre=/bin/true\n"
                                  "ExecStart=/bin/sh -c '/lab/load hold 1 &'\n")
    rule("crawlers", "unit=crawler@*.service, forking\nstate=service\n", "/usr/lib")
    systemctl("start", "crawler@early")
    start()
    wait_state("crawler@early.service", 500, NOT_VISIBLE)
    for _ in range(2):
        systemctl("restart", "crawler@late", "forking")
        late, forked = (wait_state(unit, 500, NOT_VISIBLE) for unit in ("crawler@late", "forking"))
    assert listed(late)["by_unit"] and not listed(late)["score_only"]

    memlimiterd.call("SetState", "us", forked.pid, "TOP")
    override = rule("crawlers", "unit=crawler@*.service, forking\nstate=HOME\n")
    systemctl("reload", memlimiterd.unit)
    assert (late.score, forked.score) == (600, 0)
    wait_limits(forked, VISIBLE)

    override.write_text("unit=crawler@*.service\nstate=HOEM\n")
    assert "crawlers.conf:2: state: 'HOEM' is not a process state" in memlimiterd.error("Reload").message
    systemctl("restart", "forking")
    wait_state("forking", 600, NOT_VISIBLE)

    override.unlink()
    override.symlink_to("/dev/null")
    memlimiterd.restart()
    wait_state("crawler@late", 33, NO_LIMITS)
    wait_state("forking", 0, NO_LIMITS)


def test_a_units_state_holds_before_its_start_and_through_restarts() -> None:
    write_unit("player.service", "[Service]\nUser=app\nExecStart=/lab/load hold 1\n" + SANDBOX)
    rule("player", "unit=player.service\nstate=SERVICE\n")
    start()
    memlimiterd.call("SetUnitState", "ss", "player.service", "TOP_SLEEPING")
    memlimiterd.call("SetUnitState", "ss", "player.service", "BOUND_TOP", user=MEMBER)
    for restart in (memlimiterd.kill, lambda: None):
        systemctl("restart", "player")
        player = wait_state("player", 100, VISIBLE)
        restart()

    memctl("state", "player", "HOME")
    assert player.score == 600
    memctl("state", "player", "none")
    wait_state("player", 500, NOT_VISIBLE)

    for unit, cause in (("a b", "a character"), ("apps.slice", "neither a service"), ("lmkd", "daemons")):
        assert cause in memlimiterd.error("SetUnitState", "ss", unit, "TOP").message
    assert memlimiterd.error("SetUnitState", "ss", "player", "SIDEWAYS").name.endswith("InvalidState")


def test_a_member_gives_no_state_to_a_system_users_unit() -> None:
    write_unit("database.service", "[Service]\nUser=daemon\nExecStart=/lab/load hold 1\n")
    start()
    memlimiterd.call("SetUnitState", "ss", "database", "IMPORTANT_FOREGROUND")
    memlimiterd.call("SetUnitState", "ss", "database", "CACHED_EMPTY", user=MEMBER)
    systemctl("start", "database")
    wait_for(lambda: logged("the state that uid 1000 gave it does not hold"))
    for state in ("CACHED_EMPTY", ""):
        assert "AccessDenied" in memlimiterd.error("SetUnitState", "ss", "database", state, user=MEMBER).name
    assert main_of("database").score == 200
    assert "AccessDenied" in memlimiterd.error("SetUnitState", "ss", "x", "TOP", user=User(10000)).name


def test_a_process_that_is_declared_before_it_has_its_user_is_limited_once_it_has() -> None:
    os.mkfifo("/run/lab/gate")  # systemd's child waits to open it, as root and before the unit's program
    write_unit("boxed.service", "[Service]\nUser=app\nExecStart=/lab/load hold 1\nOOMScoreAdjust=33\n"
                                "StandardOutput=file:/run/lab/gate\n")
    start()
    systemctl("start", "boxed")
    memlimiterd.call("SetState", "us", main_of("boxed").pid, "SERVICE")
    assert "its uid, 0, is under" in listed(main_of("boxed"))["score_only"]
    gate = os.open("/run/lab/gate", os.O_RDONLY | os.O_NONBLOCK)
    defer(lambda: os.close(gate))
    boxed = wait_state("boxed", 500, NOT_VISIBLE)
    memlimiterd.call("Forget", "u", boxed.pid)
    assert boxed.score == 33


def test_a_ceiling_counts_a_units_processes_together_and_its_kills_by_unit() -> None:
    write_unit("indexer@.service", """
        [Service]
        DynamicUser=yes
        ExecStart=/bin/sh -c '/lab/load hold %i & /lab/load hold %i & wait'
        Restart=on-failure
        """)
    rule("indexer", "unit=indexer@\nanon_limit_in_mb=50\nmax_kills_per_boot=2\n")
    lmkd.start()
    pmgd.start()
    assert [(each["target_cmd"], each["phase"]) for each in memctl_json("targets")] == [
        ("indexer@*.service", "absent")]
    systemctl("start", "indexer@15", "indexer@30")
    wait_for(lambda: logged("indexer@30.service.*no kills left"), timeout=90)
    assert [(kill["unit"], kill["reason"], kill["processes"]) for kill in kills()] == [
        ("indexer@30.service", "ANON_LIMIT", 3)] * 2
    assert unit_property("indexer@15", "NRestarts") == "0"

    small = main_of("indexer@15")
    high = rule("more", "unit=indexer@15\nmemory_high_in_mb=44\n")
    systemctl("reload", pmgd.unit)
    wait_for(lambda: small.attribute("memory.high") == str(44 * MIB))

    high.write_text("unit=indexer@15\nanon_limit_in_mb=twenty\n")
    assert "more.conf:2: anon_limit_in_mb: 'twenty'" in run("pmgd", "--check-config", check=False).stderr
    assert pmgd.error("Reload") and small.attribute("memory.high") == str(44 * MIB)

    high.write_text("unit=indexer@15\nanon_limit_in_mb=20\n")
    systemctl("reload", pmgd.unit)
    small.wait_dead()


def test_a_relative_of_the_victim_is_not_judged_while_the_kill_may_yet_reach_it() -> None:
    write_waiting_hook()
    rule("pair", f"unit=pair.scope\nanon_limit_in_mb=20\nmax_kills_per_boot=2\non_breach={HOOK}\n"
                 "on_breach_timeout_secs=100\n")
    main = app("pair", ["sh", "-c", "/lab/load hold 30 & wait"], scope=True, ready=True)
    (relative,) = main.neighbours()
    signals = all_signals()
    pmgd.start()
    wait_for(hooks_waiting)

    killed_at = time.monotonic()
    main.signal(signal.SIGKILL)
    breach = signals.wait("LimitExceeded", lambda each: each.args[0] == relative.pid).args[3]
    assert breach["action"] == "kill" and breach["time_usec"] / 1e6 > killed_at + 1.9


def test_a_program_in_a_unit_with_a_ceiling_stays_under_both() -> None:
    rule("both", "unit=both\nmemory_high_in_mb=100\n")
    pmgd.start({"targets": [{"target_cmd": "load", "uid": 10000, "anon_limit_in_mb": 30}]})
    shell = app("both", ["sh", "-c", "/lab/load --wait leak 20; exec sleep 999"])
    shell.wait_output("waiting")
    (worker,) = shell.neighbours()
    wait_for(lambda: logged("its unit has a ceiling in apps.d"))
    assert worker.cgroup == shell.cgroup and worker.attribute("memory.high") == str(100 * MIB)
    worker.signal()
    worker.wait_dead()
    stays(lambda: shell.alive, 1)


def test_doctor_names_a_rule_that_matches_no_unit() -> None:
    write_unit("crawler@.service", "[Service]\nExecStart=/bin/true\n")
    rule("some", "# Some\nunit=crawler@news, crawler@*, dbus, indexr\nmax_kills_per_boot=2\n")
    findings = run("memctl", "doctor", check=False).stdout.split()
    assert " ".join(findings).count("matches no unit") == 1
    assert "/etc/memwarden/apps.d/some.conf:2: indexr.service matches no unit" in " ".join(findings)


def test_every_file_may_stand_under_usr_lib_and_be_masked() -> None:
    vendor = Path("/usr/lib/memwarden")
    write(vendor / "memwarden.conf", "min_uid=1000")
    write(vendor / "lmkd.conf.d/vendor.conf", "Camera\nro.vendor.camera.count=2\nro.lmk.thrashing_limit=25\n")
    write(vendor / "memlimiterd.conf", "min_uid=2000")
    write(vendor / "pmgd.json", {"targets": [{"target_cmd": "a", "uid": 1, "mem_limit_profile": "Own"}]})
    write(vendor / "task_profiles.json", {"Profiles": [{"Name": "Own", "Actions": []}]})
    write_limits(limit_set(0), path=f"{vendor}/memory-limiter-config.xml")
    systemctl("start", "memwarden.target")

    def in_force() -> tuple[object, ...]:
        settings, status = lmkd.get("Settings"), memlimiterd.call("GetStatus")
        return (settings["ro.lmk.min_uid"], settings["ro.lmk.thrashing_limit"], status["min_uid"],
                status["config"].split("/")[2], len(pmgd.call("ListTargets") or []), pmgd.get("ConfigError"))

    assert in_force() == ("1000", "25", 2000, "lib", 1, "")
    for file in (each.relative_to(vendor) for each in vendor.rglob("*") if each.is_file()):
        Path("/etc/memwarden", file).parent.mkdir(parents=True, exist_ok=True)
        Path("/etc/memwarden", file).symlink_to("/dev/null")
    systemctl("reload", *(each.unit for each in DAEMONS))
    assert in_force() == ("10000", "100", 10000, "share", 0, "")


def test_rules_wake_no_daemon_while_no_unit_starts() -> None:
    rule("idle", "unit=idle, absent@*\nstate=SERVICE\n")
    rule("other", "unit=absent\nanon_limit_in_mb=100\n")
    start()
    pmgd.start()
    wait_limits(app("idle"), NOT_VISIBLE)
    threads = [f"/proc/{each.pid}/task/{each.pid}/schedstat" for each in (pmgd, memlimiterd)]

    def sleeps_through() -> bool:
        before = list(map(read, threads))
        run("sh", "-c", "for i in 1 2 3 4 5; do sleep 1; done")
        return list(map(read, threads)) == before
    wait_for(sleeps_through)
