#include "kernel/smaps.h"

#include <fcntl.h>

#include "base/fileio.h"
#include "base/parse.h"
#include "kernel/dmabuf.h"
#include "kernel/procfs.h"

DEFINE_CLEANUP(FILE *, fclose);

static const KernelField footprint_fields[] = {
    { "Rss", offsetof(Footprint, rss) },
    { "Pss", offsetof(Footprint, pss) },
    { "Shared_Clean", offsetof(Footprint, shared_clean) },
    { "Shared_Dirty", offsetof(Footprint, shared_dirty) },
    { "Private_Clean", offsetof(Footprint, private_clean) },
    { "Private_Dirty", offsetof(Footprint, private_dirty) },
    { "Referenced", offsetof(Footprint, referenced) },
    { "Anonymous", offsetof(Footprint, anonymous) },
    { "LazyFree", offsetof(Footprint, lazy_free) },
    { "Swap", offsetof(Footprint, swap) },
    { "SwapPss", offsetof(Footprint, swap_pss) },
    { "Pss_Anon", offsetof(Footprint, pss_anon) },
    { "Pss_File", offsetof(Footprint, pss_file) },
    { "Pss_Shmem", offsetof(Footprint, pss_shmem) },
};

void footprint_add(Footprint *sum, const Footprint *part) {
    sum->vss += part->vss;
    for (size_t i = 0; i < ELEMENTSOF(footprint_fields); i++) {
        size_t offset = footprint_fields[i].offset;

        *(uint64_t *) ((char *) sum + offset) += *(const uint64_t *) ((const char *) part + offset);
    }
}

static int footprint_parse(const char *text, Footprint *footprint) {
    return parse_kernel_fields(text, footprint_fields, ELEMENTSOF(footprint_fields), footprint);
}

static bool is_library(const char *path) {
    for (const char *p = strrchr(path, '/'); p && (p = strstr(p + 1, ".so"));)
        if (p[3] == 0 || p[3] == '.' || streq(p + 3, " (deleted)"))
            return true;
    return false;
}

MappingKind mapping_kind(const Mapping *mapping) {
    static const struct {
        const char *prefix;
        MappingKind kind;
    } prefixes[] = {
        { "[heap]", MAPPING_HEAP },
        { "[stack]", MAPPING_STACK },
        { "[anon:stack", MAPPING_STACK },
        { "[anon: glibc: pthread stack", MAPPING_STACK },
        { "[anon:", MAPPING_HEAP },
        { "[anon_shmem:", MAPPING_SHARED_MEMORY },
        { "/memfd:", MAPPING_SHARED_MEMORY },
        { "/SYSV", MAPPING_SHARED_MEMORY },
        { "/dev/shm/", MAPPING_SHARED_MEMORY },
        { "/dev/ashmem", MAPPING_SHARED_MEMORY },
        { "/dev/", MAPPING_DEVICE },
    };
    const char *name = mapping->name;

    if (!name[0] || startswith(name, "/dev/zero"))
        return mapping->shared ? MAPPING_SHARED_MEMORY : MAPPING_HEAP;
    for (size_t i = 0; i < ELEMENTSOF(prefixes); i++)
        if (startswith(name, prefixes[i].prefix))
            return prefixes[i].kind;
    if (path_is_dmabuf(name))
        return MAPPING_DEVICE;
    return is_library(name) ? MAPPING_LIBRARY : MAPPING_OTHER;
}

static bool is_hex_digit(char c) {
    return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'f');
}

static bool take_hex(const char **cursor, char separator, uint64_t *ret) {
    char *end;

    if (!is_hex_digit(**cursor))
        return false;
    *ret = strtoull(*cursor, &end, 16);
    *cursor = end + 1;
    return *end == separator;
}

/* "START-END rw-p OFFSET MAJOR:MINOR INODE   NAME". The kernel escapes newlines in the name. */
static int mapping_parse_head(char *line, Mapping *ret) {
    const size_t n_permissions = sizeof ret->permissions - 1;
    const char *p = line;
    uint64_t device;

    line[strcspn(line, "\n")] = 0;
    *ret = (Mapping){ 0 };
    if (!take_hex(&p, '-', &ret->start) || !take_hex(&p, ' ', &ret->end) || ret->end < ret->start ||
        strcspn(p, " ") != n_permissions || !p[n_permissions])
        return -EBADMSG;
    memcpy(ret->permissions, p, n_permissions);
    p += n_permissions + 1;
    if (!take_hex(&p, ' ', &ret->offset) || !take_hex(&p, ':', &device) || !take_hex(&p, ' ', &device) ||
        parse_next_u64(&p, &ret->inode) < 0)
        return -EBADMSG;

    ret->shared = ret->permissions[3] == 's';
    ret->name = p + strspn(p, " ");
    ret->footprint.vss = ret->end - ret->start;
    return 0;
}

int smaps_parse(FILE *file, MappingVisitor visit, void *userdata) {
    _cleanup_free_ char *line = NULL, *head = NULL;
    Mapping mapping = { 0 };
    size_t size = 0;

    while (getline(&line, &size, file) > 0) {
        int r;

        /* The keys of the lines that follow a head all begin with a capital. */
        if (is_hex_digit(line[0])) {
            r = head ? visit(&mapping, userdata) : 0;
            if (r < 0)
                return r;
            free(head);
            head = strdup(line);
            r = head ? mapping_parse_head(head, &mapping) : -ENOMEM;
        } else
            r = head ? footprint_parse(line, &mapping.footprint) : -EBADMSG;
        if (r < 0)
            return r;
    }
    if (!feof(file))
        return negative_errno();
    return head ? visit(&mapping, userdata) : 0;
}

static int read_vss(pid_t thread, uint64_t *ret) {
    char text[160];
    const char *p = text;
    uint64_t pages;

    ssize_t n = proc_read_file(thread, "statm", text, sizeof text);
    if (n < 0)
        return (int) n;
    if (parse_next_u64(&p, &pages) < 0)
        return -EBADMSG;
    *ret = pages * page_size();
    return pages > 0 ? 0 : -ESRCH;
}

/* A file can be missing because the process is, or because the kernel has none. */
static int explain_missing(void) {
    return access("/proc/self/smaps", F_OK) < 0 ? -EOPNOTSUPP : -ESRCH;
}

static int read_mappings(pid_t pid, const char *name, MappingVisitor visit, void *userdata) {
    char path[32];
    uint64_t vss;

    snprintf(path, sizeof path, "/proc/%d/%s", pid, name);
    _cleanup_(fclosep) FILE *file = fopen(path, "re");
    if (!file && errno == ENOENT)
        return streq(name, "smaps") ? explain_missing() : -ESRCH;
    if (!file)
        return negative_errno();

    /* When the process exits the file just ends, as if that were all. */
    int r = smaps_parse(file, visit, userdata);
    return r < 0 ? r : read_vss(pid, &vss);
}

int smaps_foreach(pid_t pid, MappingVisitor visit, void *userdata) {
    return read_mappings(pid, "smaps", visit, userdata);
}

int maps_foreach(pid_t pid, MappingVisitor visit, void *userdata) {
    return read_mappings(pid, "maps", visit, userdata);
}

int smaps_rollup_parse(const char *text, Footprint *ret) {
    *ret = (Footprint){ 0 };
    return strstr(text, "\nPss:") ? footprint_parse(text, ret) : -ENODATA;
}

int smaps_rollup_read(pid_t pid, Footprint *ret) {
    char text[2048]; /* about 25 lines of 28 bytes */

    ssize_t n = proc_read_file(pid, "smaps_rollup", text, sizeof text);
    if (n == 0 || n == -ESRCH)
        return explain_missing();
    return n < 0 ? (int) n : smaps_rollup_parse(text, ret);
}

int smaps_find_thread(pid_t pid, pid_t *ret_thread, uint64_t *ret_vss) {
    _cleanup_(dir_scan_close) DirScan threads = DIR_SCAN_NULL;

    *ret_thread = pid;
    int r = read_vss(pid, ret_vss);
    if (r != -ESRCH)
        return r;

    if (dir_scan_open_proc(&threads, pid, "task") < 0)
        return -ESRCH;
    while (r == -ESRCH && (*ret_thread = dir_scan_next_pid(&threads)) > 0)
        r = read_vss(*ret_thread, ret_vss);
    return r;
}
