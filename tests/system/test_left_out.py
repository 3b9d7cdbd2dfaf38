"""A device that has lmkd alone, as a build without the other two daemons or memwarden-lmkd leaves it."""
import json
from pathlib import Path

from harness import app, defer, lmkd, memctl, memctl_json, memlimiterd, pmgd, systemctl, unit_property, write
from lmkd_client import assert_dies_alone

OTHERS = (pmgd, memlimiterd)


def uninstall(*paths: Path) -> None:
    for path in paths:
        aside = path.with_name(f".{path.name}")
        path.rename(aside)
        defer(lambda path=path, aside=aside: aside.rename(path))


def findings() -> set[tuple[str, str]]:
    """The doctor's, as far as they are about the other daemons and their rules."""
    names = [daemon.program for daemon in OTHERS]
    found = json.loads(memctl("doctor", "--json", check=False).stdout)
    return {(each["check"], each["severity"]) for each in found if each["check"] in [*names, "rules"]
            or each["check"] == "config" and any(name in each["text"] for name in names)}


def test_lmkd_works_alone_and_memctl_finds_no_fault() -> None:
    units = Path(unit_property(pmgd.unit, "FragmentPath")).parent
    defer(lambda: systemctl("daemon-reload"))
    uninstall(*(Path("/usr/sbin", daemon.program) for daemon in OTHERS))
    assert findings() == {("pmgd", "problem"), ("memlimiterd", "problem")}, "a unit lacks its program"

    for daemon in OTHERS:
        uninstall(units / daemon.unit, units / "memwarden.target.wants" / daemon.unit,
                  units / f"dbus-{daemon.name}.service",
                  Path(f"/usr/share/dbus-1/system-services/{daemon.name}.service"))
    systemctl("daemon-reload")
    systemctl("start", "memwarden.target")
    assert unit_property("memwarden.target", "Wants") == lmkd.unit and lmkd.active

    status = memctl_json("status")
    assert status["lmkd"]["running"]
    assert status["pmgd"] == status["memlimiterd"] == {"running": False, "left_out": True}
    assert "pmgd         not installed\nmemlimiterd  not installed\n" in memctl("status").stdout
    assert findings() == {("pmgd", "ok"), ("memlimiterd", "ok")}
    for key in ("state=TOP", "anon_limit_in_mb=10"):
        write("/etc/memwarden/apps.d/idle.conf", f"unit=dbus\n{key}\n")
        assert ("rules", "advice") in findings(), key
    metrics = memctl("metrics")
    assert not metrics.stderr and 'daemon="lmkd"' in metrics.stdout and 'daemon="pmgd"' not in metrics.stdout
    refused = memctl("targets", check=False)
    assert (refused.returncode, refused.stderr) == (1, "memctl: This needs pmgd, which is not installed.\n")

    leak = app("leak", "leak 25")
    assert_dies_alone(leak)
    assert [kill["pid"] for kill in memctl_json("kills")] == [leak.pid]
