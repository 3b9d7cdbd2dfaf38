"""What was set up for systemd-oomd or earlyoom goes on working."""
import os
from pathlib import Path

from harness import (MIB, Process, app, defer, drop_in, lmkd, logged, memctl, read, stays, systemctl,
                     unit_property, victims, wait_for, write)
from lmkd_client import assert_dies_alone, assert_victims, candidate, kills, pidfd_of, request_kill

BOTH_RELEASES = True


def units_in_order(*units: str) -> list[str]:
    return [each["unit"] for each in lmkd.call("ListCandidates") if each["unit"] in units]


def test_managed_oom_preference_counts_where_root_owns_the_cgroup() -> None:
    omitted = app("omitted", "hold 60", score=900, properties=["ManagedOOMPreference=omit"])
    avoided = app("avoided", "hold 60", score=900, properties=["ManagedOOMPreference=avoid"])
    plain = app("plain", "hold 10")
    # Delegate= gives the cgroup to the unit's user, who could have written the attribute.
    leak = app("leak", "--wait leak 40", properties=["Delegate=yes", "ManagedOOMPreference=omit"])
    assert os.getxattr(leak.cgroup, "user.oomd_omit") == b"1"
    lmkd.start()
    assert units_in_order(omitted.unit, avoided.unit, plain.unit) == [plain.unit, avoided.unit]

    leak.signal()
    assert_dies_alone(leak, omitted, avoided, plain)
    avoided_leak = app("avoided-leak", "leak 40", properties=["ManagedOOMPreference=avoid"])
    avoided_leak.wait_dead(120)
    assert_victims(leak, avoided_leak)


def test_a_unit_that_dies_whole_shows_oom_kill_and_restarts_by_its_policy() -> None:
    def kill_main_process(unit: str) -> Process:
        main = Process(int(unit_property(unit, "MainPID")))
        wait_for(lambda: main.size() > 8 * MIB)
        assert candidate(unit) and request_kill(pidfd_of(main.pid)) == "('killed',)"
        return main

    lmkd.start()
    once = app("once", "hold 8", properties=["OOMPolicy=stop"])
    kill_main_process(once.unit)
    wait_for(lambda: unit_property(once.unit, "Result") == "oom-kill")

    for policy, result in (("on-failure", "oom-kill"), ("on-abort", "signal")):
        unit = app(policy, "hold 8", properties=[f"Restart={policy}", "OOMPolicy=stop"]).unit
        for restarts in (1, 2):
            kill_main_process(unit)
            wait_for(lambda: unit_property(unit, "NRestarts") == str(restarts)
                     and unit_property(unit, "SubState") == "running")
        assert logged("Failed with result", unit) == [f"{unit}: Failed with result '{result}'."] * 2

    parent = app("parent", ["sh", "-c", "/lab/load hold 8; exec sleep 999"], properties=["OOMPolicy=stop"],
                 ready=True)
    request_kill(pidfd_of(parent.neighbours()[0].pid))
    stays(lambda: parent.alive and unit_property(parent.unit, "Result") == "success", 2)


def test_earlyooms_settings_are_imported_and_obeyed() -> None:
    hook = write("/usr/local/bin/after-kill", """
        #!/bin/sh
        echo "$EARLYOOM_PID|$EARLYOOM_UID|$EARLYOOM_NAME|$EARLYOOM_CMDLINE|$MEMWARDEN_UNIT" >>/run/lab/killed
        """, 0o755)
    write("/etc/default/earlyoom", f"""
        EARLYOOM_ARGS="-m 5 -r 60 --avoid '(^|/)(X|editor)$' --prefer '^tab' --ignore '^(updater)$' -N {hook}"
        """)
    imported = memctl("import").stdout
    assert "\nro.lmk.min_available_percent=5\n" in imported and "# No counterpart for -r 60: " in imported

    editor, plain, tab = app("editor", "hold 180"), app("plain", "hold 30"), app("tab1", "hold 15")
    updater, leak = app("updater", "hold 40", score=900), app("leak", "--wait leak 30")
    lmkd.start(imported)
    assert units_in_order(*(each.unit for each in (editor, plain, tab, updater))) == [
        tab.unit, plain.unit, editor.unit]

    leak.signal()
    leak.wait_dead(120)
    assert [kill["pid"] for kill in kills(2)] == [tab.pid, leak.pid] and updater.alive
    wait_for(lambda: Path("/run/lab/killed").exists() and len(read("/run/lab/killed").splitlines()) == 2)
    assert sorted(read("/run/lab/killed").splitlines()) == sorted([
        f"{tab.pid}|10000|tab1|/run/lab/tab1 hold 15|tab1.service",
        f"{leak.pid}|10000|leak|/run/lab/leak --wait leak 30|leak.service"])

    lmkd.configure("ro.lmk.ignore=pl*.service, editor\n")
    systemctl("reload", lmkd.unit)
    assert units_in_order(editor.unit, plain.unit, updater.unit) == [updater.unit]


def test_import_reads_what_earlyoom_runs_with() -> None:
    def check(expression: str) -> None:
        systemctl("restart", "earlyoom")
        wait_for(lambda: expression in read(
            f"/proc/{unit_property('earlyoom', 'MainPID')}/cmdline").split("\0"))
        assert f"\nro.lmk.avoid={expression}\n" in memctl("import").stdout

    defer(lambda: systemctl("stop", "earlyoom"))
    write("/etc/default/earlyoom", "EARLYOOM_ARGS=\"--dryrun --av '^(Xorg|ssh)$' \"\"\n")
    check("^(Xorg|ssh)$")
    drop_in("earlyoom.service", """
        [Service]
        Environment=NAME=pipe
        ExecStart=
        ExecStart=/usr/bin/earlyoom --dryrun \\
          --avoid "^(sway|${NAME}wire[0-9.]*|a\\.b)"
        """)
    check("^(sway|pipewire[0-9.]*|a\\.b)")

    write("/etc/systemd/oomd/rules.d/low.oomrule", "[Rule]\n")
    assert "# No counterpart for /etc/systemd/oomd/rules.d/low.oomrule" in memctl("import").stdout


def test_a_command_line_or_a_user_can_be_preferred_or_ignored() -> None:
    lmkd.start("ro.lmk.prefer=cmdline:hold 1[0-9]$\nro.lmk.ignore=user:daemon, cmdline:* hold 31\n")
    plain, preferred = app("plain", "hold 30", argv0="same"), app("preferred", "hold 11", argv0="same")
    ignored = [app("by-line", "hold 31", argv0="same", score=900),
               app("by-user", "hold 30", uid=1, score=900)]
    wait_for(lambda: units_in_order(*(each.unit for each in (plain, preferred, *ignored))) == [
        preferred.unit, plain.unit])

    signals = lmkd.signals()
    leak = app("leak", "leak 20")
    leak.wait_dead(120)
    assert victims() == {preferred.pid, leak.pid} or victims() == {leak.pid}
    warnings = [each.args for each in signals.all("NextVictim")]
    assert leak.pid in (pid for pid, *_ in warnings) and len({pid for pid, *_ in warnings}) == len(warnings)
    assert len({details["shortage_usec"] for *_, details in warnings}) == 1


def start_with_lasting_hook() -> Process:
    """Has one app killed, and returns the program that runs after that kill."""
    hook = write("/usr/local/bin/after-kill", """
        #!/bin/sh
        echo $$ >>/run/lab/hooks
        exec sleep 999
        """, 0o755)
    lmkd.start(f"ro.lmk.after_kill_hook={hook}\nro.lmk.after_kill_hook_timeout_secs=999\n")
    request_kill(pidfd_of(app("first").pid))
    return Process(int(wait_for(lambda: Path("/run/lab/hooks").exists() and read("/run/lab/hooks"))))


def test_the_program_after_a_kill_outlives_the_next_shortage() -> None:
    hook = start_with_lasting_hook()
    leak = app("leak", "leak 30")
    leak.wait_dead(120)
    assert len(victims() - {leak.pid}) == 1 and leak.pid in victims() and hook.alive


def test_the_program_after_a_kill_does_not_run_for_its_own() -> None:
    assert request_kill(pidfd_of(start_with_lasting_hook().pid)) == "('killed',)"
    kills(2)
    stays(lambda: len(read("/run/lab/hooks").split()) == 1, 3)


def test_doctor_points_from_earlyoom_to_import() -> None:
    write("/etc/default/earlyoom", "EARLYOOM_ARGS=--dryrun\n")
    systemctl("start", "earlyoom")
    defer(lambda: systemctl("stop", "earlyoom"))
    advice = " ".join(memctl("doctor", check=False).stdout.split())
    assert "earlyoom.service is running" in advice and "'memctl import'" in advice
