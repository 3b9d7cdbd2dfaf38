#include "kernel/kill-claim.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/mman.h>

#include "base/fileio.h"

/* The number in the name is the format's version: daemons of two releases may run side by side. */
#define CLAIMS_FILE "claims.1"
#define SLOTS 1024U

/* Words of 32 bits, since not every CPU can exchange 64 across processes. */
static _Atomic uint32_t *slots;

int kill_claims_open(void) {
    char path[PATH_MAX];

    if (slots)
        return 0;

    snprintf(path, sizeof path, "%s/" CLAIMS_FILE, runtime_directory());
    _cleanup_close_ int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0)
        return negative_errno();
    int r = posix_fallocate(fd, 0, SLOTS * sizeof *slots);
    if (r != 0)
        return -r;

    void *page = mmap(NULL, SLOTS * sizeof *slots, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, fd, 0);
    if (page == MAP_FAILED)
        return negative_errno();
    slots = page;
    return 0;
}

/* The slot gives 10 bits of the pid, and the word its other 12 and the low 19 of the start time. */
static uint32_t claim_word(pid_t pid, uint64_t start_time) {
    return UINT32_C(1) << 31 | (uint32_t) start_time << 12 | (uint32_t) pid / SLOTS;
}

bool kill_claim_take(pid_t pid, uint64_t start_time) {
    uint32_t word = claim_word(pid, start_time);

    return !slots || atomic_exchange(&slots[(uint32_t) pid % SLOTS], word) != word;
}

void kill_claim_drop(pid_t pid, uint64_t start_time) {
    uint32_t word = claim_word(pid, start_time);

    if (slots)
        atomic_compare_exchange_strong(&slots[(uint32_t) pid % SLOTS], &word, 0);
}
