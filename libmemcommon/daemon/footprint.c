#include "daemon/footprint.h"

#include <fcntl.h>
#include <link.h>
#include <malloc.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "base/fileio.h"
#include "base/table.h"

/* Neither costs memory until it is used. */
#define HEAP_COMMITTED (1536 * KIB)
#define STACK_COMMITTED (512 * KIB)
/* Those of the segments come first. */
#define HEADERS_MAX 16

/* A stack that cannot grow means SIGSEGV. So the kernel is given a path at that depth: to read it, it extends
 * the stack or returns an error. */
static void commit_stack(void) {
    (void) syscall(SYS_faccessat, AT_FDCWD,
                   (uintptr_t) __builtin_frame_address(0) - (uintptr_t) STACK_COMMITTED, F_OK);
}

/* The heap keeps so much to spare from the first time that it grows. Only glibc has a setting for that. */
static void commit_heap(void) {
#ifdef __GLIBC__
    (void) mallopt(M_TOP_PAD, HEAP_COMMITTED);
    (void) mallopt(M_MMAP_THRESHOLD, 512 * KIB);

    void *volatile block = malloc(256 * KIB);
    free(block);
#endif
}

void footprint_prepare(void) {
    char mode[8];

#ifdef __GLIBC__
    /* A heap for each thread would keep free pages of its own, and could not use what is committed. */
    (void) mallopt(M_ARENA_MAX, 1);
#endif
    commit_is_strict =
        read_file_into("/proc/sys/vm/overcommit_memory", mode, sizeof mode) > 0 && mode[0] == '2';
    if (commit_is_strict) {
        commit_stack();
        commit_heap();
    }
}

static bool is_always_in_use(const char *object) {
    return strstr(object, "/libc.") || strstr(object, "/ld-musl") || strstr(object, "/libsystemd.");
}

/* The kernel leaves alone a page that another process maps. */
static int page_out_library(struct dl_phdr_info *object, size_t size, void *userdata) {
    if (object->dlpi_phdr == (const void *) getauxval(AT_PHDR) || is_always_in_use(object->dlpi_name))
        return 0;

    /* The headers are in one of the segments, and reading them would bring that back. */
    ElfW(Phdr) headers[HEADERS_MAX];
    size_t n = MIN((size_t) object->dlpi_phnum, ELEMENTSOF(headers));

    memcpy(headers, object->dlpi_phdr, n * sizeof headers[0]);
    FOREACH_ARRAY(p, headers, n) {
        uintptr_t start = object->dlpi_addr + p->p_vaddr, offset = start % (uintptr_t) page_size();

        if (p->p_type == PT_LOAD && !(p->p_flags & PF_W))
            (void) madvise((void *) (start - offset), offset + p->p_memsz, MADV_PAGEOUT);
    }
    return 0;
}

void footprint_trim(void) {
    (void) dl_iterate_phdr(page_out_library, NULL);
#ifdef __GLIBC__
    (void) malloc_trim(commit_is_strict ? HEAP_COMMITTED : 0);
#endif
}
