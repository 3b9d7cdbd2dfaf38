"""systemd's MEMORY_PRESSURE_WATCH protocol, on lmkd's socket."""
import select
import socket

from harness import (MIB, User, app, defer, drop_in, later_release, lmkd, meminfo, spawn, stays,
                     unit_property, wait_for)

SOCKET = "/run/lmkd/pressure"
# Keeps a cache, and drops it from sd-event's handler.
CLIENT = """
import ctypes, sys
library, event = ctypes.CDLL("libsystemd.so.0"), ctypes.c_void_p()
cache = b"x" * (int(sys.argv[1]) << 20)
def trim(source, userdata):
    global cache
    cache = None
    print("trimmed", flush=True)
    return 0
handler = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(trim)
assert library.sd_event_new(ctypes.byref(event)) >= 0
assert library.sd_event_add_memory_pressure(event, None, handler, None) >= 0
print("ready", flush=True)
library.sd_event_loop(event)
"""


def stored() -> int:
    return int(unit_property(lmkd.unit, "NFileDescriptorStore"))


@later_release
def test_an_sd_event_client_trims_before_anybody_dies_also_after_restarts() -> None:
    # The unit has this line where it was built for this systemd.
    drop_in(lmkd.unit, "[Service]\nFileDescriptorStorePreserve=yes\n")
    client = app("client", ["python3", "-Sc", CLIENT, 120], ready=True,
                 properties=[f"Environment=MEMORY_PRESSURE_WATCH={SOCKET}"])
    wait_for(lambda: stored() == 1, "the connection to start lmkd")

    lmkd.restart()
    lmkd.kill()
    lmkd.stop()
    lmkd.start()
    stays(lambda: "trimmed" not in client.output, 2)

    grower = app("grower", f"leak 15 {meminfo()['MemAvailable'] // MIB + 20}")
    grower.wait_output(timeout=120)
    assert 1 <= client.output.count("trimmed") < 10 and not lmkd.call("ListKills")
    client.kill()
    wait_for(lambda: stored() == 0)


def test_no_client_is_dropped_or_acknowledged_and_no_user_takes_all_places() -> None:
    def connect() -> socket.socket:
        client = socket.socket(socket.AF_UNIX)
        defer(client.close)
        client.connect(SOCKET)
        client.sendall(b"some 200000 2000000\0")
        return client

    lmkd.start()
    greedy = spawn("python3", "-Sc", f"""
import signal, socket
kept = [socket.socket(socket.AF_UNIX) for _ in range(100)]
for each in kept:
    each.connect("{SOCKET}")
print("ready", flush=True)
signal.pause()""", user=User(10000))
    greedy.wait_output()
    clients = [connect(), connect()]
    clients[1].shutdown(socket.SHUT_WR)
    wait_for(lambda: stored() == 64 + 2)
    lmkd.restart()

    for client in clients:
        client.setblocking(False)
        assert not select.select([client], [], [], 1)[0]
    leak = app("leak", "leak 40")
    leak.wait_dead(120)
    assert all(0 < len(client.recv(4096)) < 10 for client in clients)
    greedy.kill()
    wait_for(lambda: stored() == 2)
