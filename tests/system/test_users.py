"""What one user does costs no other user, and not root."""
import signal

from harness import MIB, User, app, defer, guest, lmkd, meminfo, memlimiterd, spawn, stays, wait_for
from test_limiter import declare, listed, start
from test_limiter_freezer import AT_ONCE
from test_pressure_watch import SOCKET, stored
from test_reports import report

TIMEOUT = 300
SESSION = """
import os, signal, socket, subprocess
from gi.repository import Gio, GLib
pairs = [socket.socketpair() for _ in range(128)]
base, apps = "/sys/fs/cgroup" + open("/proc/self/cgroup").read().rpartition("0::")[2].strip(), []
for n in range(130):
    pid = subprocess.Popen(["sleep", "999"], pass_fds=[pair[0].fileno() for pair in pairs]).pid
    os.mkdir(f"{base}/{n}")
    with open(f"{base}/{n}/cgroup.procs", "w") as procs: procs.write(str(pid))
    apps.append((pid, "CACHED_ACTIVITY"))
name, bus = "org.memwarden.Limiter1", Gio.bus_get_sync(Gio.BusType.SYSTEM)
bus.call_sync(name, "/org/memwarden/Limiter1", name, "ReportStates", GLib.Variant("(a(us))", (apps,)),
              None, 0, 90000)
print("ready", flush=True)
signal.pause()
"""
CALLER = """
import sys
from gi.repository import Gio, GLib
name, member, arguments, connections, calls = sys.argv[1:]
parameters = GLib.Variant.parse(None, arguments, None, None)
def on_reply(bus, result):
    try: bus.call_finish(result); print("succeeded", flush=True)
    except GLib.Error: print("failed", flush=True)
flags = Gio.DBusConnectionFlags.AUTHENTICATION_CLIENT | Gio.DBusConnectionFlags.MESSAGE_BUS_CONNECTION
buses = [Gio.DBusConnection.new_for_address_sync("unix:path=/run/dbus/system_bus_socket", flags, None, None)
         for _ in range(int(connections))]
for bus in buses:
    for _ in range(int(calls)):
        bus.call(name, "/" + name.replace(".", "/"), name, member, parameters, None, 0,
                 200000, None, on_reply if calls == "1" else None)
    bus.call_sync("org.freedesktop.DBus", "/", "org.freedesktop.DBus", "GetId", None, None, 0, -1)
print("ready", flush=True)
GLib.MainLoop().run()
"""


def test_a_report_freezes_no_process_of_another_user() -> None:
    start(AT_ONCE)
    terminal = app("terminal", ["sh", "-c", "/lab/load idle & exec setpriv --reuid=10000 sleep 999"], uid=0,
                   ready=True)
    wait_for(lambda: terminal.field("Name") == "sleep")
    (roots,), plain = terminal.neighbours(), app("plain")
    report(memlimiterd, [(terminal, "CACHED_ACTIVITY"), (plain, "CACHED_ACTIVITY")])
    wait_for(lambda: plain.frozen)
    stays(lambda: not roots.frozen and roots.attribute("memory.high") == "max" and roots.score == 0, 3)


@guest(mem=1024)
def test_one_users_sockets_leave_room_for_another_users_app() -> None:
    start(AT_ONCE)
    app("session", ["python3", "-c", SESSION], properties=["Delegate=yes"]).wait_output(timeout=150)
    wait_for(lambda: "Unix sockets" in " ".join(memlimiterd.get("CapacityExceeded")), timeout=120)
    other = app("other", uid=10001)
    declare(other, "CACHED_ACTIVITY")
    wait_for(lambda: listed(other)["frozen"])
    declare(other, "TOP")
    assert not other.frozen


def test_what_a_client_of_the_pressure_socket_has_sent_goes_with_it() -> None:
    lmkd.start()
    before = meminfo()["Shmem"]
    client = spawn("python3", "-Sc", f"""if True:
        import os, signal, socket
        lmkd, buffer = socket.socket(socket.AF_UNIX), os.memfd_create("buffer")
        os.posix_fallocate(buffer, 0, 100 << 20)
        lmkd.connect("{SOCKET}")
        try: socket.send_fds(lmkd, [b"x"], [buffer, lmkd.fileno()])
        except OSError: pass
        print("ready", flush=True); signal.pause()""", user=User(10000))
    client.wait_output()
    wait_for(lambda: stored() == 1)
    client.kill()
    wait_for(lambda: meminfo()["Shmem"] < before + 50 * MIB and stored() == 0)


def test_roots_call_succeeds_behind_more_of_a_users_than_can_wait() -> None:
    """All three daemons take calls through the same code."""
    start()
    subject, limiter = app("subject"), memlimiterd.process
    limiter.signal(signal.SIGSTOP)
    defer(lambda: limiter.alive and limiter.signal(signal.SIGCONT))
    spawn("python3", "-c", CALLER, memlimiterd.name, "GetStatus", "()", 16, 270,
          user=User(10000)).wait_output(timeout=120)
    root = spawn("python3", "-c", CALLER, memlimiterd.name, "SetState", f"(uint32 {subject.pid}, 'TOP')",
                 1, 1)
    root.wait_output()
    limiter.signal(signal.SIGCONT)
    root.wait_output("ed\n", timeout=120)
    assert "succeeded" in root.output and listed(subject)["state"] == "TOP"
    assert "4096 calls" in " ".join(memlimiterd.get("CapacityExceeded"))
