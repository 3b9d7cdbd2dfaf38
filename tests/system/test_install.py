"""What `meson install` alone gives: daemons that start, answer, and match their published interfaces."""
import grp
import os
from xml.etree import ElementTree

from harness import (DAEMONS, Daemon, Process, defer, fresh_boot, has_owner, lmkd, logged, memlimiterd, pmgd,
                     run, run_example, systemctl, unit_property, wait_for, write)

LOG_CONTROL = "org.freedesktop.LogControl1"


def members(xml: str, interface: str) -> dict[tuple[str, str], object]:
    """An interface without its documentation, its annotations or the order of its members."""
    element = ElementTree.fromstring(xml).find(f".//interface[@name='{interface}']")
    assert element is not None, f"no {interface} in {xml}"
    found: dict[tuple[str, str], object] = {}
    for member in element:
        key = (member.tag, member.get("name", ""))
        if member.tag == "property":
            found[key] = (member.get("type"), member.get("access"))
        elif member.tag in ("method", "signal"):
            default = "in" if member.tag == "method" else "out"
            arguments = [(arg.get("direction", default), arg.get("type"), arg.get("name"))
                         for arg in member.findall("arg")]
            found[key] = sorted(arguments, key=lambda argument: argument[0])
    return found


def start_all() -> tuple[Daemon, ...]:
    systemctl("start", *(daemon.unit for daemon in DAEMONS))
    return DAEMONS


@fresh_boot
def test_boots_with_no_configuration() -> None:
    assert not any(files for _, _, files in os.walk("/etc/memwarden"))
    assert unit_property("memwarden.target", "ActiveState") == "active"
    for daemon in DAEMONS:
        assert daemon.active, daemon.unit
        assert has_owner(daemon.name), daemon.name
    assert grp.getgrnam("memwarden").gr_gid != 0


def test_a_call_starts_that_daemon_and_no_other() -> None:
    for daemon in DAEMONS:
        assert not has_owner(daemon.name)
        daemon.call("Ping", interface="org.freedesktop.DBus.Peer", activate=True)
        assert [each.name for each in DAEMONS if has_owner(each.name)] == [daemon.name]
        assert daemon.pid, f"{daemon.name} was started outside {daemon.unit}"
        daemon.stop()


def test_installed_interfaces_equal_the_live_ones() -> None:
    for daemon in start_all():
        with open(f"/usr/share/dbus-1/interfaces/{daemon.name}.xml") as file:
            installed = members(file.read(), daemon.interface)
        live = members(daemon.call("Introspect", interface="org.freedesktop.DBus.Introspectable"),
                       daemon.interface)
        differences = [f"{key}: installed {installed.get(key)}, live {live.get(key)}"
                       for key in sorted({*installed, *live}) if installed.get(key) != live.get(key)]
        assert live and not differences, "\n".join([daemon.name, *differences])


def test_systemctl_sets_the_log_level() -> None:
    for daemon in start_all():
        assert systemctl("service-log-level", daemon.unit) == "info"
        systemctl("service-log-level", daemon.unit, "debug")
        level = run("busctl", "get-property", daemon.name, "/org/freedesktop/LogControl1", LOG_CONTROL,
                    "LogLevel")
        assert level.stdout == 's "debug"\n', daemon.name


def test_version_is_the_programs() -> None:
    for daemon in start_all():
        assert daemon.get("Version") in run(daemon.program, "--version").stdout.split(), daemon.name


def test_reload_keeps_the_process() -> None:
    for daemon in start_all():
        process = daemon.process
        assert daemon.gdbus("Reload") == "()"
        assert process.alive and has_owner(daemon.name), daemon.name


def test_systemctl_reload_fails_for_a_bad_file_and_the_old_settings_stay() -> None:
    def reload_fails(daemon: Daemon, cause: str) -> None:
        process = daemon.process
        assert run("systemctl", "reload", daemon.unit, check=False).returncode != 0
        assert logged(cause, daemon.program) and process.alive and daemon.active

    lmkd.start("RO.LMK.KILL_TIMEOUT_MS=77")
    memlimiterd.start("Min_UID=1234")
    pmgd.start({"Targets": [{"TARGET_CMD": "kept", "uid": 1, "anon_limit_in_mb": 5}]})
    systemctl("reload", *(daemon.unit for daemon in DAEMONS))
    for daemon, content, cause in ((lmkd, "ro.lmk.kill_timeout_ms=soon", "'soon' is not an integer"),
                                   (pmgd, '{"targets": [{"target_cmd": ', "pmgd.json:1"),
                                   (memlimiterd, "freeze_delay_ms=soon", "'soon' is not an integer")):
        daemon.configure(content)
        reload_fails(daemon, cause)
        assert cause in unit_property(daemon.unit, "StatusText")
    memlimiterd.configure("")
    write("/etc/memwarden/memory-limiter-config.xml", "<MemoryLimiterConfig><version>")
    reload_fails(memlimiterd, "memory-limiter-config.xml:1")

    assert lmkd.get("Settings")["ro.lmk.kill_timeout_ms"] == "77" and not logged("unknown (key|setting)")
    assert memlimiterd.call("GetStatus")["min_uid"] == 1234
    assert pmgd.call("ListTargets")[0]["target_cmd"] == "kept"

    defer(lambda: wait_for(lambda: has_owner("org.freedesktop.systemd1")))
    defer(lambda: systemctl("start", "dbus.socket", "dbus.service"))
    systemctl("stop", "dbus.socket", "dbus.service")
    reload_fails(lmkd, "'soon' is not an integer")
    lmkd.configure("")
    systemctl("reload", lmkd.unit)
    wait_for(lambda: len(logged("Reloaded the settings", "lmkd")) == 2)


def test_the_units_are_sandboxed() -> None:
    for daemon, exposure in ((lmkd, 26), (pmgd, 25), (memlimiterd, 22)):
        run("systemd-analyze", "security", f"--threshold={exposure}", daemon.unit)


def test_the_readmes_example_freezes_an_app() -> None:
    systemctl("start", "memwarden.target")
    assert "neither limited" not in run_example("README.md", "CACHED_ACTIVITY").stderr
    wait_for(lambda: Process(int(unit_property("browser", "MainPID"))).frozen)
