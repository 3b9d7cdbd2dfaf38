/* A service that has leaked for a long time, and goes on. Run it in a guest only.
 *
 *   leak HELD RATE      take HELD MiB at once, print "ready", and then take RATE MiB a second
 */
#include <err.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define MIB ((size_t) 1 << 20)
#define PAGE ((size_t) 4096)

/* A third of each page is random, so zram packs it about 2.7:1, as it does app heaps. */
static void leak_mib(void) {
    static uint64_t state = 88172645463325252ULL;
    char *memory = mmap(NULL, MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (memory == MAP_FAILED)
        err(1, "mmap");
    for (size_t page = 0; page < MIB; page += PAGE)
        for (size_t word = 0; word < PAGE / 3 / sizeof state; word++) {
            state = state * 6364136223846793005ULL + 1;
            ((uint64_t *) (memory + page))[word] = state;
        }
}

int main(int argc, char **argv) {
    unsigned long rate = argc == 3 ? strtoul(argv[2], NULL, 10) : 0;

    if (rate == 0)
        errx(2, "usage: leak HELD RATE");
    for (unsigned long left = strtoul(argv[1], NULL, 10); left > 0; left--)
        leak_mib();
    puts("ready");
    fflush(stdout);
    for (;;) {
        usleep((useconds_t) (1000000 / rate));
        leak_mib();
    }
}
