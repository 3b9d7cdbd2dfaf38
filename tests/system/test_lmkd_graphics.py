"""Whom graphics buffers weigh on. They come from vgem, which has no DRM statistics."""
from pathlib import Path

from harness import MIB, App, Skipped, app, guest, kernel_oom_kills, lmkd, run, stays, wait_for, write
from lmkd_client import candidate, own_kills

WITHOUT_CONTROLLER = guest(append="cgroup_disable=memory")

COMPOSITOR = """
import os, signal, socket
server = socket.socket(socket.AF_UNIX)
server.bind("\\0display")
server.listen()
print("ready", flush=True)
client, held = server.accept()[0], []
while fds := socket.recv_fds(client, 1, 1)[1]: held += fds
for fd in held: os.close(fd)
signal.pause()"""

BUFFERS = """
import fcntl, mmap, os, signal, socket, struct, sys, time
SIZE, DESTROY_DUMB, MAP_DUMB, CREATE_DUMB, HANDLE_TO_FD = 4 << 20, 0xb4, 0xb3, 0xb2, 0x2d
card = os.open("/dev/dri/card0", os.O_RDWR)
assert card == 3
def call(number, form, *values):
    request = 0xc0006400 | struct.calcsize(form) << 16 | number
    return struct.unpack(form, fcntl.ioctl(card, request, struct.pack(form, *values)))
def new_buffer(keep_handle):
    handle = call(CREATE_DUMB, "6IQ", 1024, 1024, 32, 0, 0, 0, 0)[4]
    with mmap.mmap(card, SIZE, offset=call(MAP_DUMB, "2IQ", handle, 0, 0)[2]) as pixels:
        pixels[::4096] = bytes(SIZE // 4096)
    fd = call(HANDLE_TO_FD, "2Ii", handle, os.O_RDWR | os.O_CLOEXEC, -1)[2]
    if not keep_handle: call(DESTROY_DUMB, "I", handle)
    return fd
"""

# Like Mesa, it closes each descriptor once that has been sent. It waits for SIGUSR1 at 0 and at 160 MiB.
CLIENT = BUFFERS + """
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
display = socket.socket(socket.AF_UNIX)
display.connect("\\0display")
print("ready", flush=True)
signal.sigwait([signal.SIGUSR1])
for count in range(1, 1000):
    fd = new_buffer(sys.argv[1] == "keep")
    socket.send_fds(display, [b"."], [fd])
    os.close(fd)
    time.sleep(0.1)
    if count == 40:
        print("drawn", flush=True)
        signal.sigwait([signal.SIGUSR1])"""

HOLDER = BUFFERS + """
fds = [new_buffer(False) for _ in range(20)]
mappings = [mmap.mmap(fd, SIZE) for fd in fds[:10]]
print("ready", flush=True)
signal.pause()"""


def start(name: str, script: str, *arguments: str) -> App:
    run("modprobe", "vgem")
    wait_for(Path("/dev/dri/card0").exists)
    return app(name, ["python3", "-Sc", script, *arguments], uid=0, ready=True)


def draw(client: App) -> None:
    client.signal()
    client.wait_output("drawn")


def weight(each: App) -> int:
    return int(candidate(each.unit)["weight_bytes"]) // MIB


def assert_client_weighs(client: App, compositor: App) -> None:
    wait_for(lambda: weight(client) > 150)
    stays(lambda: weight(compositor) < 30 and weight(client) < 190, 2, "each page's counting once")


def assert_only_the_client_dies(client: App, compositor: App) -> None:
    """The kernel may come first."""
    client.signal()
    client.wait_dead(120)
    stays(lambda: compositor.alive, 2, "the compositor's life")
    victims = [kill["pid"] for kill in own_kills()]
    assert set(victims) <= {client.pid} and kernel_oom_kills() <= 1 and (victims or kernel_oom_kills())


def test_a_leak_of_windows_ends_the_client_and_not_the_compositor() -> None:
    lmkd.start()
    compositor, client = start("compositor", COMPOSITOR), start("client", CLIENT, "keep")
    draw(client)
    assert_client_weighs(client, compositor)
    assert_only_the_client_dies(client, compositor)


def test_windows_whose_handles_were_dropped_do_not_weigh_on_the_compositor() -> None:
    lmkd.start()
    compositor, client = start("compositor", COMPOSITOR), start("client", CLIENT, "drop")
    draw(client)
    stays(lambda: weight(compositor) < 30, 2, "the compositor's lightness")
    assert_only_the_client_dies(client, compositor)


@WITHOUT_CONTROLLER
def test_windows_whose_owner_cannot_be_told_do_not_weigh_on_the_compositor() -> None:
    lmkd.start()
    compositor = start("compositor", COMPOSITOR)
    draw(start("client", CLIENT, "keep"))
    holder = start("holder", HOLDER)
    wait_for(lambda: 80 <= weight(holder) < 100)
    assert weight(compositor) < 30


@WITHOUT_CONTROLLER
def test_drm_statistics_name_the_client() -> None:
    """A file over the client's fdinfo, in lmkd's own /proc, says what a real driver would."""
    lmkd.start()
    compositor, client = start("compositor", COMPOSITOR), start("client", CLIENT, "keep")
    statistics = write("/run/lab/fdinfo", "drm-driver:\tv3d\ndrm-client-id:\t7\n"
                       "drm-shared-memory:\t160 MiB\ndrm-resident-memory:\t160 MiB\n")
    if run("nsenter", "--mount", f"--target={lmkd.process.pid}", "mount", "--no-mtab", "--bind", statistics,
           f"/proc/{client.pid}/fdinfo/3", check=False).returncode != 0:
        raise Skipped("this kernel allows no mount over fdinfo")
    draw(client)
    assert_client_weighs(client, compositor)
    assert_only_the_client_dies(client, compositor)
