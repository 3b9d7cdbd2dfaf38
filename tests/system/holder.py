"""An app that makes a steady shortage: it takes memory until little is available, and then obeys signals."""
import mmap
import os
import signal
import time

from harness import MIB, meminfo
from harness.command import require_guest

LEFT = 30 * MIB  # under three of lmkd's margins on the default guest, and far from being exhausted
FREE, FORK, LEAK = signal.SIGUSR1, signal.SIGUSR2, signal.SIGHUP


def take(size: int) -> mmap.mmap:
    return mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_POPULATE)


def main() -> None:
    require_guest()
    signal.pthread_sigmask(signal.SIG_BLOCK, {FREE, FORK, LEAK})
    kept = []
    while (spare := meminfo()["MemAvailable"] - LEFT) > 0:
        kept.append(take(max(spare // 8, MIB)))
        time.sleep(0.05)
    print("ready", flush=True)

    while (order := signal.sigwait({FREE, FORK, LEAK})) != LEAK:
        if order == FREE:
            kept.clear()
        elif os.fork() == 0:
            os.execlp("sleep", "sleep", "1000")
    while True:
        kept.append(take(MIB))


if __name__ == "__main__":
    main()
