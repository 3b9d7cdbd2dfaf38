#include "exchange/realtime.h"

#include <alloca.h>
#include <link.h>
#include <sched.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>

static bool is_for_kill_path(const struct dl_phdr_info *object) {
    const char *name = object->dlpi_name;

    /* The program itself has no name in glibc, and its path in musl. */
    return (uintptr_t) object->dlpi_phdr == getauxval(AT_PHDR) || strstr(name, "/libc.") ||
           strstr(name, "/ld-musl");
}

typedef struct Range {
    uintptr_t start, end;
} Range;

/* The whole pages of .eh_frame, which only debuggers and exceptions read. Its index says where it starts, and
 * where each entry does. Gives an empty range for any but the usual encoding of that. */
static Range find_unwind_tables(const struct dl_phdr_info *object) {
    static const uint8_t usual[] = { 1, 0x1b, 0x03, 0x3b };
    const uintptr_t page = (uintptr_t) page_size();

    FOREACH_ARRAY(p, object->dlpi_phdr, object->dlpi_phnum) {
        const uintptr_t address = object->dlpi_addr + p->p_vaddr;
        const struct {
            uint8_t encodings[4];
            int32_t start;
            uint32_t n;
            struct {
                int32_t function, entry;
            } table[];
        } *index = (const void *) address;

        if (p->p_type != PT_GNU_EH_FRAME || p->p_memsz < sizeof *index ||
            memcmp(index->encodings, usual, sizeof usual) != 0)
            continue;

        uintptr_t start = (uintptr_t) &index->start + (uintptr_t) index->start, end = start;
        for (size_t i = 0; i < index->n; i++)
            end = MAX(end, address + (uintptr_t) index->table[i].entry);
        start = howmany(start, page) * page;
        return (Range){ start, MAX(start, end - end % page) };
    }
    return (Range){ 0 };
}

static int lock_range(uintptr_t start, uintptr_t end) {
    return start < end && mlock((void *) start, end - start) < 0 ? negative_errno() : 0;
}

static int lock_except(Range all, Range spared) {
    if (spared.start < all.start || spared.end > all.end)
        return lock_range(all.start, all.end);

    (void) munlock((void *) spared.start, spared.end - spared.start);
    (void) madvise((void *) spared.start, spared.end - spared.start, MADV_PAGEOUT);
    return lock_range(all.start, spared.start) ?: lock_range(spared.end, all.end);
}

/* Whatever is locked is taken from the work that we are to let finish, so other libraries' code is not. */
static int lock_or_unlock_code(struct dl_phdr_info *object, size_t size, void *userdata) {
    const bool *may_lock = userdata;
    const bool locks = *may_lock && is_for_kill_path(object);
    const Range unwind_tables = locks ? find_unwind_tables(object) : (Range){ 0 };
    int r = 0;

    for (const ElfW(Phdr) *p = object->dlpi_phdr; r >= 0 && p < object->dlpi_phdr + object->dlpi_phnum; p++) {
        const uintptr_t start = object->dlpi_addr + p->p_vaddr;

        if (p->p_type != PT_LOAD || (p->p_flags & PF_W))
            continue;
        if (locks)
            r = lock_except((Range){ start, start + p->p_memsz }, unwind_tables);
        else if (!is_for_kill_path(object) && !strstr(object->dlpi_name, "/libsystemd."))
            (void) munlock((void *) start, p->p_memsz);
    }
    return r;
}

int realtime_lock_memory(void) {
    /* Without MCL_ONFAULT, every stack, table and library would be resident in full. */
    if (mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) < 0)
        return negative_errno();
    return dl_iterate_phdr(lock_or_unlock_code, &(bool){ true });
}

void realtime_unlock_libraries(void) {
    (void) dl_iterate_phdr(lock_or_unlock_code, &(bool){ false });
}

__attribute__((noinline)) void realtime_touch_stack(size_t size) {
    explicit_bzero(alloca(size), size);
}

int realtime_set_priority(int priority) {
    int r = -pthread_setschedparam(pthread_self(), SCHED_FIFO,
                                   &(struct sched_param){ .sched_priority = priority });

    if (r < 0)
        (void) setpriority(PRIO_PROCESS, (id_t) gettid(), PRIO_MIN);
    return r;
}

void realtime_mutex_init(pthread_mutex_t *mutex) {
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(mutex, &attributes) != 0) /* a kernel without PI futexes */
        pthread_mutex_init(mutex, NULL);
    pthread_mutexattr_destroy(&attributes);
}
