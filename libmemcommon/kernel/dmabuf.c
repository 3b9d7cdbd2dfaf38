#include "kernel/dmabuf.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>

#include "base/parse.h"
#include "kernel/descriptors.h"

/* A DRM client's fdinfo has a few lines for each engine and memory region. */
#define FDINFO_SIZE_MAX 4096
/* Bounds for the kill path: twice the usual descriptor limit in buffers, which is 16 KiB of stack, and as
 * many descriptors as can be looked at in some tens of milliseconds. */
#define TOTAL_BUFFERS_MAX 2048
#define TOTAL_DESCRIPTORS_MAX 8192

/* The first such line wins: a buffer's name comes last, and may hold newlines that forge more lines. */
static const char *find_value(const char *text, const char *key) {
    for (const char *line = text; line && !startswith(line, "name:"); line = next_line(line)) {
        const char *value = startswith(line, key);
        if (value)
            return value + strspn(value, " \t");
    }
    return NULL;
}

static void copy_line(char to[static DMABUF_NAME_MAX], const char *from) {
    string_copy(to, MIN((size_t) DMABUF_NAME_MAX, strcspn(from, "\n") + 1), from);
}

int dmabuf_parse(const char *text, DmaBuf *ret) {
    const char *size = find_value(text, "size:"), *exporter = find_value(text, "exp_name:");
    const char *inode = find_value(text, "ino:"), *count = find_value(text, "count:");

    if (!size || !exporter)
        return -ENODATA;
    *ret = (DmaBuf){ 0 };
    if (parse_next_u64(&size, &ret->size) < 0 || (inode && parse_next_u64(&inode, &ret->inode) < 0) ||
        (count && parse_next_u64(&count, &ret->references) < 0))
        return -EBADMSG;
    copy_line(ret->exporter, exporter);

    const char *name = strstr(exporter, "\nname:\t");
    if (name) {
        name += strlen("\nname:\t");
        string_copy(ret->name, MIN(sizeof ret->name, strlen(name) + !endswith(name, "\n")), name);
    }
    return 0;
}

/* Drivers name a card's own memory vram, or local, often with a number. */
static bool region_is_on_card(const char *region) {
    return startswith(region, "vram") || startswith(region, "local") || startswith(region, "stolen");
}

/* Adds up the lines "PREFIXregion: 12 KiB". */
static int sum_regions(const char *text, const char *prefix, bool with_card, uint64_t *ret) {
    *ret = 0;
    for (const char *line = text; line; line = next_line(line)) {
        const char *region = startswith(line, prefix);
        char value[DMABUF_NAME_MAX];
        uint64_t bytes;

        if (!region || startswith(region, "cycles-")) /* drm-total-cycles-ENGINE is no memory */
            continue;
        if (!with_card && region_is_on_card(region))
            continue;
        const char *colon = region + strcspn(region, ":\n");
        if (*colon != ':')
            return -EBADMSG;
        copy_line(value, colon + 1);
        if (parse_size(value, &bytes) < 0 || __builtin_add_overflow(*ret, bytes, ret))
            return -EBADMSG;
    }
    return 0;
}

int drm_client_parse(const char *text, DrmClient *ret) {
    const char *driver = find_value(text, "drm-driver:"), *id = find_value(text, "drm-client-id:");

    if (!driver || !id)
        return -ENODATA;
    *ret = (DrmClient){ 0 };
    copy_line(ret->driver, driver);
    copy_line(ret->device, find_value(text, "drm-pdev:") ?: "");

    /* drm-memory- is the older name of drm-resident-. Some drivers print both. */
    const char *resident = strstr(text, "\ndrm-resident-") ? "drm-resident-" : "drm-memory-";
    if (parse_next_u64(&id, &ret->id) < 0 || sum_regions(text, resident, true, &ret->resident) < 0 ||
        sum_regions(text, resident, false, &ret->resident_system) < 0 ||
        sum_regions(text, "drm-shared-", true, &ret->shared) < 0 ||
        sum_regions(text, "drm-shared-", false, &ret->shared_system) < 0 ||
        sum_regions(text, "drm-total-", true, &ret->total) < 0)
        return -EBADMSG;
    ret->total = MAX(ret->total, ret->resident);
    ret->tells_shared = strstr(text, "\ndrm-shared-");
    return 0;
}

typedef struct GraphicsWalk {
    const GraphicsVisitor *visitor;
    void *userdata;
} GraphicsWalk;

/* A descriptor that is closed or replaced meanwhile is passed over. */
static int visit_descriptor(const Descriptor *descriptor, void *userdata) {
    char link[DESCRIPTOR_LINK_SIZE], text[FDINFO_SIZE_MAX];
    const GraphicsWalk *walk = userdata;
    DrmClient client;
    DmaBuf buffer;

    int r = descriptor_read_link(descriptor, link);
    if (r < 0)
        return r == -EACCES || r == -EPERM ? r : 0;
    bool gpu = walk->visitor->client && (startswith(link, "/dev/dri/") || startswith(link, "/dev/accel/"));
    if ((!gpu && !path_is_dmabuf(link)) || descriptor_read_info(descriptor, text, sizeof text) < 0)
        return 0;

    if (gpu && drm_client_parse(text, &client) >= 0)
        return walk->visitor->client(&client, walk->userdata);
    if (gpu)
        return walk->visitor->silent_client ? walk->visitor->silent_client(walk->userdata) : 0;
    if (dmabuf_parse(text, &buffer) < 0)
        return 0;

    if (buffer.inode == 0) {
        struct statx st;

        if (descriptor_stat(descriptor, STATX_INO, &st) < 0)
            return 0;
        buffer.inode = st.stx_ino;
    }
    return walk->visitor->buffer(&buffer, walk->userdata);
}

int graphics_foreach(pid_t pid, const GraphicsVisitor *visitor, void *userdata) {
    return descriptors_foreach(pid, visit_descriptor, &(GraphicsWalk){ visitor, userdata });
}

int graphics_foreach_bounded(pid_t pid, const GraphicsVisitor *visitor, void *userdata, size_t *budget) {
    GraphicsWalk walk = { visitor, userdata };

    int r = descriptors_foreach_bounded(pid, budget, &(uint32_t){ 0 }, visit_descriptor, &walk);
    return r == -E2BIG ? 1 : r;
}

/* "START-END rw-s OFFSET MAJOR:MINOR INODE   NAME" */
static bool maps_line_is_dmabuf(const char *line, uint64_t *ret_inode) {
    for (int field = 0; field < 4; field++) {
        line += strcspn(line, " ");
        line += strspn(line, " ");
    }
    return parse_next_u64(&line, ret_inode) >= 0 && path_is_dmabuf(line + strspn(line, " "));
}

int dmabuf_foreach_mapping(pid_t pid, void (*visit)(uint64_t inode, void *userdata), void *userdata) {
    char path[32], text[PATH_MAX];

    snprintf(path, sizeof path, "/proc/%d/maps", pid);
    _cleanup_close_ int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return errno == ENOENT ? -ESRCH : negative_errno();

    for (size_t kept = 0;;) {
        ssize_t n = read(fd, text + kept, sizeof text - kept);
        if (n <= 0)
            return n < 0 ? negative_errno() : 0;

        char *line = text, *end = text + kept + n;
        for (char *newline; (newline = memchr(line, '\n', end - line)); line = newline + 1) {
            uint64_t inode;

            *newline = 0;
            if (maps_line_is_dmabuf(line, &inode))
                visit(inode, userdata);
        }

        /* A line that fills the buffer is some file's long path, and is dropped. */
        kept = (size_t) (end - line) % sizeof text;
        memmove(text, line, kept);
    }
}

typedef struct Total {
    uint64_t bytes;
    size_t n;
    uint64_t inodes[TOTAL_BUFFERS_MAX];
} Total;

static int total_add(const DmaBuf *buffer, void *userdata) {
    Total *total = userdata;

    for (size_t i = total->n; i > 0; i--)
        if (total->inodes[i - 1] == buffer->inode)
            return 0;
    if (total->n == TOTAL_BUFFERS_MAX)
        return 1;
    total->inodes[total->n++] = buffer->inode;
    total->bytes += buffer->size;
    return 0;
}

int dmabuf_process_total(pid_t pid, uint64_t *ret_bytes) {
    static const GraphicsVisitor visitor = { .buffer = total_add };
    Total total;

    /* The table is left untouched, so that a process without buffers costs no pages of stack. */
    total.bytes = total.n = 0;
    int r = graphics_foreach_bounded(pid, &visitor, &total, &(size_t){ TOTAL_DESCRIPTORS_MAX });
    if (r >= 0)
        *ret_bytes = total.bytes;
    return r;
}
