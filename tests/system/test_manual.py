"""The commands of the README and of the set-up pages do what those say.

test_examples.py has the kiosk and the TV, and scripts/test-install the installation.
"""
import grp
import json
import pwd

from harness import (MIB, app, defer, example, lmkd, memctl, memctl_json, meminfo, read, run, run_example,
                     swap_off, systemctl, unit_property, wait_for, write)
from harness.command import SCRATCH
from harness.machine import ZRAM
from harness.manual import SOURCE

TIMEOUT = 300


def setting(key: str) -> str:
    value: str = lmkd.get("Settings")[key]
    return value


def test_the_readmes_replay_prints_what_it_shows() -> None:
    command, *shown = example("README.md", "$ lmkd --replay").splitlines()
    printed = run("sh", "-c", f"cd {SOURCE} && {command.removeprefix('$ ')}").stdout.splitlines()
    for line in shown:
        assert line in printed or any(each.startswith(line.removesuffix("...")) for each in printed), line


def test_the_desktop_gets_a_grace_period_and_its_user_the_group() -> None:
    lmkd.start()
    defer(lambda: run("gpasswd", "--delete", "app", "memwarden", check=False))
    run_example("docs/setup.md", "usermod", user="app")
    assert setting("ro.lmk.term_grace_ms") == "1000" and "app" in grp.getgrnam("memwarden").gr_mem


def test_zram_generator_sets_up_compressed_swap() -> None:
    """The guest has no udev, which dev-zram0.swap waits for. So this runs what that unit would."""
    write("/etc/systemd/zram-generator.conf", example("docs/setup.md", "ram / 2"))
    run("modprobe", "zram")
    algorithm = ZRAM / "comp_algorithm"
    before = read(algorithm).split("[")[1].split("]")[0]
    defer(lambda: algorithm.write_text(before))
    defer(swap_off)
    run("/usr/lib/systemd/system-generators/zram-generator", "--setup-device", "zram0")
    run("swapon", "/dev/zram0")
    (device,) = memctl_json("zram")
    assert device["algorithm"] == "lz4" and abs(device["size_bytes"] - meminfo()["MemTotal"] // 2) < 2 * MIB


def test_a_rule_gives_its_unit_a_state_and_a_ceiling() -> None:
    write("/etc/memwarden/apps.d/indexer.conf", example("docs/units.md", "unit="))
    systemctl("start", "memwarden.target")
    indexer = app("indexer")
    wait_for(lambda: indexer.score == 500 and str(indexer.pid) in memctl("targets").stdout)


def test_earlyoom_is_imported_and_masked() -> None:
    write("/etc/default/earlyoom", "EARLYOOM_ARGS=\"--dryrun --avoid ^editor$\"\n")
    defer(lambda: systemctl("stop", "earlyoom"))
    systemctl("start", "earlyoom")
    lmkd.start()
    run_example("docs/other-killers.md", "memctl import")
    assert setting("ro.lmk.avoid") == "^editor$"
    assert [unit_property("earlyoom", key) for key in ("LoadState", "MainPID")] == ["masked", "0"]


def test_the_patterns_are_accepted() -> None:
    lines = example("docs/other-killers.md", "ro.lmk.prefer=")
    lmkd.start(lines)
    for key, value in (line.split("=", 1) for line in lines.splitlines()):
        assert setting(key) == value.replace("user:backup", f"user:{pwd.getpwnam('backup').pw_uid}")


def test_androids_properties_are_read() -> None:
    write(SCRATCH / "vendor.prop", "ro.product.name=tv\nro.lmk.thrashing_limit=37\n")
    assert "ro.lmk.thrashing_limit=37" in run_example("docs/android.md", "vendor.prop").stdout


def test_a_recording_is_made_and_replayed_with_other_settings() -> None:
    systemctl("start", "memwarden.target")
    write(SCRATCH / "other.conf", "ro.lmk.stall_budget_ms=123\n")
    printed = run_example("docs/recordings.md", "memctl record").stdout
    assert printed.count("The recording has") == 2 and "stall_budget_ms=123" in printed
    assert "</html>" in read(SCRATCH / "ticket.html")


def test_limits_are_suggested_for_a_measured_app() -> None:
    systemctl("start", "memwarden.target")
    player = app("player", "hold 30")
    memctl("state", player.unit, "TOP")
    wait_for(lambda: any(row["state"] == "TOP" for row in memctl_json("procstats")))
    assert "WORKING-SET" in run_example("docs/memory.md", "memctl wss").stdout
    targets = json.loads(read(SCRATCH / "pmgd.json"))["targets"]
    assert "player" in (target["target_cmd"] for target in targets)
