/* For LD_PRELOAD: aborts if a thread whose name is in $FORBID_MALLOC, as ",name,", allocates. The C library's
 * own calls, such as those of fopen() and qsort(), come here too. */
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t n, size_t size);
void *__libc_realloc(void *old, size_t size);
void *__libc_memalign(size_t alignment, size_t size);

static void check(void) {
    char name[48] = ",";

    prctl(PR_GET_NAME, name + 1);
    size_t n = strlen(name);
    name[n] = ',';
    if (!strstr(getenv("FORBID_MALLOC") ?: "", name))
        return;

    char *end = stpcpy(name + n, " has allocated\n");
    if (write(STDERR_FILENO, name + 1, (size_t) (end - name - 1)) >= 0)
        abort();
    _exit(EXIT_FAILURE);
}

void *malloc(size_t size) {
    check();
    return __libc_malloc(size);
}

void *calloc(size_t n, size_t size) {
    check();
    return __libc_calloc(n, size);
}

void *realloc(void *old, size_t size) {
    check();
    return __libc_realloc(old, size);
}

void *aligned_alloc(size_t alignment, size_t size) {
    check();
    return __libc_memalign(alignment, size);
}

int posix_memalign(void **ret, size_t alignment, size_t size) {
    return (*ret = aligned_alloc(alignment, size)) ? 0 : ENOMEM;
}
