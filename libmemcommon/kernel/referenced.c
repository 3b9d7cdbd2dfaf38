#include "kernel/referenced.h"

#include <fcntl.h>
#include <sys/file.h>

#include "base/constants.h"
#include "base/parse.h"

typedef struct MappingSizes {
    uint64_t pss, referenced;
} MappingSizes;

int referenced_lock(pid_t pid) {
    char path[48];

    /* A sandbox mounts a /proc of its own, whose locks nobody else sees. Only root can follow PID 1's. */
    snprintf(path, sizeof path, SYSTEM_ROOT "/proc/%d/clear_refs", pid);
    _cleanup_close_ int fd = open(path, O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        fd = open(path + strlen(SYSTEM_ROOT), O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return negative_errno();
    if (flock(fd, LOCK_EX | LOCK_NB) < 0)
        return errno == EWOULDBLOCK ? -EBUSY : negative_errno();
    return TAKE_FD(fd);
}

int referenced_clear(int fd) {
    return write(fd, "1", 1) < 0 ? negative_errno() : 0;
}

static bool read_size(const char *line, const char *key, uint64_t *ret) {
    const char *p = startswith(line, key);

    return p && parse_next_u64(&p, ret) >= 0;
}

/* The kernel prints Anonymous after the other two. A private mapping can have both kinds of page, and taking
 * its anonymous ones for referenced errs on the side of too few files. */
static void take_line(const char *line, MappingSizes *m, ReferencedPages *sum) {
    uint64_t anonymous;

    if (!read_size(line, "Pss:", &m->pss) && !read_size(line, "Referenced:", &m->referenced) &&
        read_size(line, "Anonymous:", &anonymous)) {
        sum->anon += MIN(m->referenced, anonymous) * KIB;
        sum->file += saturating_sub(m->referenced, anonymous) * KIB;
        sum->file_pss += saturating_sub(m->pss, anonymous) * KIB;
    }
}

int referenced_read(int fd, ReferencedPages *ret) {
    char buffer[8192]; /* more than a line with the longest path */
    MappingSizes mapping = { 0 };
    size_t held = 0;

    *ret = (ReferencedPages){ 0 };
    for (;;) {
        ssize_t n = read(fd, buffer + held, sizeof buffer - 1 - held);
        if (n <= 0)
            return n < 0 ? negative_errno() : 0;
        held += (size_t) n;
        buffer[held] = 0;

        const char *line = buffer;
        for (const char *end; (end = strchr(line, '\n')); line = end + 1)
            take_line(line, &mapping, ret);
        held -= (size_t) (line - buffer);
        memmove(buffer, line, held);
    }
}
