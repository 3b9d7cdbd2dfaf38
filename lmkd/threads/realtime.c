#include "threads/realtime.h"

#include <link.h>
#include <sched.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>

/* Most of it is the table for a victim's graphics buffers. */
#define STACK_USED (32 * KIB)

static bool is_for_kill_path(const struct dl_phdr_info *object) {
    const char *name = object->dlpi_name;

    /* The program itself has no name in glibc, and its path in musl. */
    return (uintptr_t) object->dlpi_phdr == getauxval(AT_PHDR) || strstr(name, "/libc.") ||
           strstr(name, "/ld-musl");
}

/* Whatever is locked is taken from the work that we are to let finish, so other libraries' code is not. */
static int lock_or_unlock_code(struct dl_phdr_info *object, size_t size, void *userdata) {
    const bool *may_lock = userdata;

    for (const ElfW(Phdr) *p = object->dlpi_phdr; p < object->dlpi_phdr + object->dlpi_phnum; p++) {
        const void *start = (void *) (object->dlpi_addr + p->p_vaddr);

        if (p->p_type != PT_LOAD || (p->p_flags & PF_W))
            continue;
        if (!is_for_kill_path(object) && !strstr(object->dlpi_name, "/libsystemd."))
            (void) munlock(start, p->p_memsz);
        else if (*may_lock && is_for_kill_path(object) && mlock(start, p->p_memsz) < 0)
            return negative_errno();
    }
    return 0;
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

__attribute__((noinline)) void realtime_touch_stack(void) {
    char stack[STACK_USED];

    explicit_bzero(stack, sizeof stack);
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
