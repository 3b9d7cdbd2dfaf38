"""What one user does costs no other user, and not root."""
from harness import MIB, User, app, guest, lmkd, meminfo, memlimiterd, spawn, stays, wait_for
from test_limiter import declare, listed, start
from test_limiter_freezer import AT_ONCE
from test_pressure_watch import SOCKET, stored
from test_reports import report

TIMEOUT = 300
SESSION = """
import os, signal, socket, subprocess
from gi.repository import Gio, GLib
pairs = [socket.socketpair() for _ in range(128)]
base, apps = "/sys/fs/cgroup" + open("/proc/self/cgroup").read()[3:].strip(), []
for n in range(130):
    pid = subprocess.Popen(["sleep", "999"], pass_fds=[pair[0].fileno() for pair in pairs]).pid
    os.mkdir(f"{base}/{n}")
    with open(f"{base}/{n}/cgroup.procs", "w") as procs: procs.write(str(pid))
    apps.append((pid, "CACHED_ACTIVITY"))
name, bus = "org.memwarden.Limiter1", Gio.bus_get_sync(Gio.BusType.SYSTEM)
bus.call_sync(name, "/org/memwarden/Limiter1", name, "ReportStates", GLib.Variant("(a(us))", (apps,)), None, 0,
              90000)
print("ready", flush=True)
signal.pause()
"""
FLOOD = """
import os, socket, sys
from gi.repository import Gio, GLib
def blob(name, member, serial):
    message = Gio.DBusMessage.new_method_call(name, "/" + name.replace(".", "/"), name, member)
    message.set_serial(serial)
    if member == "GetKillCount": message.set_body(GLib.Variant("(ii)", (0, 1000)))
    if member != "Hello": message.set_flags(Gio.DBusMessageFlags.NO_REPLY_EXPECTED)
    return message.to_blob(0)
def connect():
    bus = socket.socket(socket.AF_UNIX)
    bus.connect("/run/dbus/system_bus_socket")
    bus.sendall(b"\\0AUTH EXTERNAL " + str(os.getuid()).encode().hex().encode() + b"\\r\\n")
    bus.recv(99)
    bus.sendall(b"BEGIN\\r\\n" + blob("org.freedesktop.DBus", "Hello", 1))
    return bus
burst, connections = blob(*sys.argv[1:], 2) * 40, [connect() for _ in range(64)]
while True:
    for each in connections: each.sendall(burst)
    print("ready", flush=True)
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


def test_roots_calls_succeed_in_a_users_flood() -> None:
    lmkd.start()
    start()
    subject = app("subject")
    for daemon, member, call in ((memlimiterd, "GetStatus", ("SetState", "us", subject.pid, "TOP")),
                                 (lmkd, "GetKillCount", ("Register", "ui", subject.pid, 100))):
        flood = app(f"flood-{member}", ["python3", "-c", FLOOD, daemon.name, member], ready=True)
        for _ in range(3):
            daemon.call(*call)
        assert flood.alive
        flood.kill()
    assert subject.score == 100
