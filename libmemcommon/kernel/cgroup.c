#include "kernel/cgroup.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/vfs.h>
#include <sys/xattr.h>

#include "base/capacity.h"
#include "base/fileio.h"
#include "base/parse.h"
#include "kernel/sysmem.h"

#define CGROUP_MOUNT "/sys/fs/cgroup"
/* Bounds the stack of a walk. Containers in containers stay well within it. */
#define WALK_DEPTH_MAX 12

static bool is_cgroup2(const char *path) {
    struct statfs fs;

    return statfs(path, &fs) == 0 && fs.f_type == CGROUP2_SUPER_MAGIC;
}

static const char *hierarchy_root(void) {
    static _Atomic(const char *) cached;
    const char *root = cached;

    if (!root)
        cached = root = is_cgroup2(CGROUP_MOUNT)              ? CGROUP_MOUNT
                        : is_cgroup2(CGROUP_MOUNT "/unified") ? CGROUP_MOUNT "/unified"
                                                              : CGROUP_MOUNT "/systemd";
    return root;
}

const char *cgroup_memory_controller_problem(void) {
    char text[256];

    if (!streq(hierarchy_root(), CGROUP_MOUNT))
        return "this system uses cgroup v1, and limits need cgroup v2: boot with "
               "systemd.unified_cgroup_hierarchy=1";
    if (cgroup_read("/", "cgroup.controllers", text, sizeof text) < 0 || !strstr(text, "memory"))
        return "the cgroup v2 memory controller is missing: boot without cgroup_disable=memory, or on a "
               "Raspberry Pi add cgroup_enable=memory to cmdline.txt; the kernel needs CONFIG_MEMCG";
    return NULL;
}

const char *cgroup_file(char ret[static CGROUP_FILE_MAX], const char *cgroup, const char *attribute) {
    /* A path that was cut short could name another cgroup; an empty one names nothing. */
    if (cgroup[0] != '/' ||
        snprintf(ret, CGROUP_FILE_MAX, "%s%s/%s", hierarchy_root(), cgroup, attribute) >= CGROUP_FILE_MAX)
        ret[0] = 0;
    return ret;
}

ssize_t cgroup_read(const char *cgroup, const char *attribute, char *buffer, size_t size) {
    char path[CGROUP_FILE_MAX];

    return read_file_into(cgroup_file(path, cgroup, attribute), buffer, size);
}

uint64_t cgroup_get_xattr(const char *cgroup, const char *name) {
    char path[CGROUP_FILE_MAX], text[24] = "";
    uint64_t value;

    return getxattr(cgroup_file(path, cgroup, ""), name, text, sizeof text - 1) > 0 &&
                   parse_u64(text, &value) >= 0
               ? value
               : 0;
}

int cgroup_set_xattr(const char *cgroup, const char *name, uint64_t value) {
    const char *text = DECIMAL(value);
    char path[CGROUP_FILE_MAX];

    return setxattr(cgroup_file(path, cgroup, ""), name, text, strlen(text), 0) < 0 ? negative_errno() : 0;
}

int cgroup_read_u64(const char *cgroup, const char *attribute, uint64_t *ret) {
    char text[32];

    ssize_t n = cgroup_read(cgroup, attribute, text, sizeof text);
    if (n < 0)
        return (int) n;
    if (!startswith(text, "max"))
        return parse_u64(text, ret);
    *ret = CGROUP_UNLIMITED;
    return 0;
}

int cgroup_read_key(const char *cgroup, const char *attribute, const char *key, uint64_t *ret) {
    const KernelField field = { key, 0, true };
    char text[4096];

    ssize_t n = cgroup_read(cgroup, attribute, text, sizeof text);
    return n < 0 ? (int) n : parse_kernel_fields(text, &field, 1, ret);
}

int cgroup_write(const char *cgroup, const char *attribute, const char *text) {
    char path[CGROUP_FILE_MAX];

    return write_attribute(cgroup_file(path, cgroup, attribute), text);
}

int cgroup_write_u64(const char *cgroup, const char *attribute, uint64_t value) {
    char text[24];

    snprintf(text, sizeof text, "%" PRIu64, value);
    return cgroup_write(cgroup, attribute, value == CGROUP_UNLIMITED ? "max" : text);
}

int cgroup_memory_stat_parse(const char *text, CgroupMemoryStat *ret) {
    static const KernelField fields[] = {
        { "anon", offsetof(CgroupMemoryStat, anon), true },
        { "file", offsetof(CgroupMemoryStat, file), true },
        { "shmem", offsetof(CgroupMemoryStat, shmem), true },
        { "active_anon", offsetof(CgroupMemoryStat, active_anon), true },
        { "inactive_anon", offsetof(CgroupMemoryStat, inactive_anon), true },
        { "active_file", offsetof(CgroupMemoryStat, active_file), true },
        { "inactive_file", offsetof(CgroupMemoryStat, inactive_file), true },
        { "file_mapped", offsetof(CgroupMemoryStat, file_mapped), true },
        { "slab_reclaimable", offsetof(CgroupMemoryStat, slab_reclaimable), false },
        { "kernel", offsetof(CgroupMemoryStat, kernel), false },
        { "sock", offsetof(CgroupMemoryStat, sock), false },
        { "zswap", offsetof(CgroupMemoryStat, zswap), false },
        { "swapcached", offsetof(CgroupMemoryStat, swap_cached), false },
        { "workingset_refault_file", offsetof(CgroupMemoryStat, refaults), false },
    };

    *ret = (CgroupMemoryStat){ 0 };
    return parse_kernel_fields(text, fields, ELEMENTSOF(fields), ret);
}

int cgroup_read_memory_stat(const char *cgroup, CgroupMemoryStat *ret) {
    char text[4096];

    ssize_t n = cgroup_read(cgroup, "memory.stat", text, sizeof text);
    return n < 0 ? (int) n : cgroup_memory_stat_parse(text, ret);
}

int cgroup_read_sample(const char *cgroup, CgroupSample *ret) {
    PressureStall stall;
    char text[256];
    int r;

    if ((r = cgroup_read_key(cgroup, CGROUP_EVENTS_FILE, "high", &ret->high_events)) < 0 ||
        (r = cgroup_read_u64(cgroup, "memory.high", &ret->high)) < 0 ||
        (r = cgroup_read_u64(cgroup, "memory.current", &ret->current)) < 0)
        return r;
    bool has_psi =
        cgroup_read(cgroup, "memory.pressure", text, sizeof text) >= 0 && pressure_parse(text, &stall) >= 0;
    ret->stalled = has_psi ? stall.some.total : USEC_INFINITY;
    return cgroup_read_memory_stat(cgroup, &ret->stat);
}

uint64_t cgroup_read_limit(const char *cgroup) {
    uint64_t high = CGROUP_UNLIMITED, max = CGROUP_UNLIMITED;

    (void) cgroup_read_u64(cgroup, "memory.high", &high);
    (void) cgroup_read_u64(cgroup, "memory.max", &max);
    return MIN(high, max);
}

uint64_t cgroup_read_limit_events(const char *cgroup, const char *file) {
    static const KernelField fields[] = { { "high", 0, true }, { "max", sizeof(uint64_t), true } };
    uint64_t events[2] = { 0 };
    char text[256];

    if (cgroup_read(cgroup, file, text, sizeof text) < 0 ||
        parse_kernel_fields(text, fields, ELEMENTSOF(fields), events) < 0)
        return 0;
    return events[0] + events[1];
}

static int visit_procs(int directory_fd, CgroupVisitor visitor, void *userdata) {
    _cleanup_close_ int fd = openat(directory_fd, "cgroup.procs", O_RDONLY | O_CLOEXEC);
    char buffer[1024];
    pid_t pid = 0;
    ssize_t n;

    if (fd < 0)
        return negative_errno();

    while ((n = read(fd, buffer, sizeof buffer)) > 0)
        for (ssize_t i = 0; i < n; i++) {
            if (buffer[i] != '\n') {
                pid = pid * 10 + (buffer[i] - '0');
                continue;
            }
            int r = pid > 0 ? visitor(pid, userdata) : 0; /* 0 is a process of another pid namespace */
            if (r < 0)
                return r;
            pid = 0;
        }
    /* A threaded cgroup's processes are listed by the domain above it. */
    return n < 0 && errno != EOPNOTSUPP ? negative_errno() : 0;
}

static int walk(int parent_fd, const char *name, unsigned levels, CgroupVisitor visitor, void *userdata) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
    unsigned char type;

    int r = dir_scan_open(&scan, parent_fd, name);
    if (r >= 0)
        r = visit_procs(scan.fd, visitor, userdata);

    while (r >= 0 && levels > 0 && (name = dir_scan_next(&scan, &type))) {
        if (type != DT_DIR)
            continue;
        r = levels > 1 ? walk(scan.fd, name, levels - 1, visitor, userdata) : -ELOOP;
        if (r == -ENOENT || r == -ENODEV) /* removed meanwhile */
            r = 0;
    }
    return r;
}

int cgroup_foreach_pid(const char *cgroup, bool recursive, CgroupVisitor visitor, void *userdata) {
    char path[CGROUP_FILE_MAX];

    int r = walk(AT_FDCWD, cgroup_file(path, cgroup, ""), recursive ? WALK_DEPTH_MAX : 0, visitor, userdata);
    if (r == -ELOOP)
        CAPACITY_EXCEEDED(WALK_DEPTH_MAX,
                          "A unit has more than %u levels of cgroups, so it is not treated as a whole.");
    return r;
}

size_t cgroup_count_threads(const char *cgroup) {
    char path[CGROUP_FILE_MAX], buffer[1024];
    _cleanup_close_ int fd = open(cgroup_file(path, cgroup, "cgroup.threads"), O_RDONLY | O_CLOEXEC);
    size_t count = 0;

    for (ssize_t n; fd >= 0 && (n = read(fd, buffer, sizeof buffer)) > 0;)
        while (n-- > 0)
            count += buffer[n] == '\n';
    return count;
}

/* Returns the length of the path up to the end of its innermost unit, whose name is stored in *ret_name; 0 if
 * it has none. */
static size_t find_unit(const char *cgroup, const char **ret_name) {
    char name[NAME_MAX + 1];
    size_t length = 0;

    for (const char *p = cgroup; *p == '/';) {
        const char *start = p + 1;

        p = strchrnul(start, '/');
        string_copy(name, MIN(sizeof name, (size_t) (p - start) + 1), start);
        if (endswith(name, ".service") || endswith(name, ".scope")) {
            *ret_name = start;
            length = (size_t) (p - cgroup);
        }
    }
    return length;
}

void cgroup_unit_name(const char *cgroup, char *ret, size_t size) {
    const char *name = cgroup, *end = cgroup + find_unit(cgroup, &name);

    name += name < end && name[0] == '_'; /* systemd's escape for reserved names */
    string_copy(ret, MIN(size, (size_t) (end - name) + 1), name);
}

void cgroup_trim_to_unit(char *cgroup) {
    const char *name;
    size_t length = find_unit(cgroup, &name);

    if (length > 0)
        cgroup[length] = 0;
}

bool cgroup_is_system_unit(const char *cgroup) {
    size_t n = strlen(".slice");

    for (const char *p = cgroup, *end; *p && (end = strchr(p + 1, '/')); p = end)
        if ((size_t) (end - p) <= n || memcmp(end - n, ".slice", n) != 0)
            return false;
    return true;
}

bool cgroup_is_user_manager(const char *cgroup) {
    const char *user = strstr(cgroup, "/user@");

    return user && streq(strchrnul(user + 1, '/'), "/init.scope");
}

bool cgroup_can_be_owned(const char *cgroup) {
    const char *slash = strrchr(cgroup, '/'), *name = slash ? slash + 1 : "";

    return name[0] && !endswith(name, ".slice") && !streq(name, "init.scope") &&
           !(startswith(name, "session-") && endswith(name, ".scope")) &&
           !(startswith(name, "user@") && endswith(name, ".service"));
}
