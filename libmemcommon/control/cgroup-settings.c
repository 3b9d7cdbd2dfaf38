#include "control/cgroup-settings.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/bpf.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "base/fileio.h"
#include "base/parse.h"
#include "control/attribute-ledger.h"

/* Linux 6.12 has 58, of which 29 are for cgroups. The kernel refuses a query for any other number. */
#define BPF_ATTACH_TYPES 96

typedef struct KnownFile {
    const char *name;
    const char *unset;       /* what it reads if nobody has set it; NULL for a file that is no setting */
    UnitSettings covered_by; /* the unit's properties that set it */
    const char *property;    /* takes its number */
} KnownFile;

static const KnownFile known_files[] = {
    { "cgroup.procs" },
    { "cgroup.threads" },
    { "cgroup.freeze" }, /* ours; systemd's shows in the unit's FreezerState */
    { "memory.peak" },
    { "memory.swap.peak" },
    { "memory.min", "0", .property = "MemoryMin" },
    { "memory.low", "0", .property = "MemoryLow" },
    { "memory.high", "max", .property = "MemoryHigh" },
    { "memory.max", "max", .property = "MemoryMax" },
    { "memory.swap.max", "max", .property = "MemorySwapMax" },
    { "memory.zswap.max", "max", .property = "MemoryZSwapMax" },
    { "pids.max", "", .property = "TasksMax" }, /* always given, since a scope has a default of its own */
    { "memory.oom.group", "0" },
    { "cgroup.subtree_control", "" },
    { "cpu.max", "max 100000", SETS_CPU_QUOTA },
    { "cpu.weight", "100", SETS_CPU_WEIGHT },
    { "cpu.weight.nice", "0", SETS_CPU_WEIGHT },
    { "cpu.idle", "0", SETS_CPU_WEIGHT },
    { "cpuset.cpus", "", SETS_CPUSET },
    { "cpuset.mems", "", SETS_CPUSET },
    { "io.weight", "default 100", SETS_IO_WEIGHT },
    { "io.bfq.weight", "default 100", SETS_IO_WEIGHT },
    { "io.max", "", SETS_IO_MAX },
    { "io.latency", "", SETS_IO_LATENCY },
};

static const KnownFile *find_known(const char *name) {
    FOREACH_ARRAY(file, known_files, ELEMENTSOF(known_files))
        if (streq(file->name, name))
            return file;
    return NULL;
}

static bool has_no_limit(const char *text) {
    for (const char *line = text[0] ? text : NULL; line; line = next_line(line)) {
        size_t n = strcspn(line, "\n");

        if (n > 0 && (n < strlen("max") || !startswith(line + n - strlen("max"), "max")))
            return false;
    }
    return true;
}

/* The default of a file is not known to us, but the new scope will have what the slice has, or be below it.
 * The root cgroup has no such files, and systemd's own cgroup stands in for it. */
static bool is_as_in_slice(const char *cgroup, const char *name, const char *text) {
    char slice[CGROUP_PATH_MAX], other[1024];

    string_copy(slice, sizeof slice, cgroup);
    *strrchr(slice, '/') = 0;
    return cgroup_read(slice[0] ? slice : "/init.scope", name, other, sizeof other) >= 0 &&
           streq(text, other);
}

static int take_file(const char *cgroup, const char *name, UnitSettings copied, sd_bus_message *call,
                     Problem *problem) {
    const KnownFile *known = find_known(name);
    char path[CGROUP_FILE_MAX], text[1024];
    uint64_t number = CGROUP_UNLIMITED;

    if (known ? !known->unset || (known->covered_by & copied) : endswith(name, ".pressure"))
        return 0;

    /* Of a known file, what our daemons have written does not count. */
    cgroup_file(path, cgroup, name);
    int r = known ? attribute_ledger_read_own(path, text) : (int) read_file_into(path, text, sizeof text);
    if (r < 0)
        return r == -ENOENT ? 0 : problem_set(problem, r, "cannot read %s of its cgroup: %m", name);

    if (known ? streq(text, known->unset) : has_no_limit(text) || is_as_in_slice(cgroup, name, text))
        return 0;
    if (known && known->property && (streq(text, "max") || parse_u64(text, &number) >= 0))
        return sd_bus_message_append(call, "(sv)", known->property, "t", number);
    return problem_set(problem, -EPERM, "it would leave a cgroup whose %s is '%.*s'", name,
                       (int) strcspn(text, "\n"), text);
}

/* systemd attaches one program for the device rules, and one in each direction for the IP rules. */
static unsigned programs_expected(unsigned attach_type, UnitSettings copied) {
    if (attach_type == BPF_CGROUP_INET_INGRESS || attach_type == BPF_CGROUP_INET_EGRESS)
        return !!(copied & SETS_FIREWALL);
    return attach_type == BPF_CGROUP_DEVICE && (copied & SETS_DEVICES);
}

static int check_programs(int cgroup_fd, UnitSettings copied, Problem *problem) {
    for (unsigned type = 0; type < BPF_ATTACH_TYPES; type++) {
        union bpf_attr query;

        memset(&query, 0, sizeof query);
        query.query.target_fd = (uint32_t) cgroup_fd;
        query.query.attach_type = type;
        if (syscall(SYS_bpf, BPF_PROG_QUERY, &query, sizeof query) < 0) {
            if (errno == EPERM || errno == EACCES)
                return problem_set(problem, -EPERM, "cannot list the BPF programs on its cgroup: %m");
        } else if (query.query.prog_cnt > programs_expected(type, copied))
            return problem_set(problem, -EPERM,
                               "it would escape a BPF program on its cgroup (attach type %u), as from "
                               "SocketBindDeny= or RestrictNetworkInterfaces=",
                               type);
    }
    return 0;
}

int cgroup_settings_append(const char *cgroup, UnitSettings copied, sd_bus_message *call, Problem *problem) {
    _cleanup_(dir_scan_close) DirScan files = DIR_SCAN_NULL;
    char path[CGROUP_FILE_MAX];
    unsigned char type;
    struct stat st;

    int r = dir_scan_open(&files, AT_FDCWD, cgroup_file(path, cgroup, ""));
    if (r >= 0)
        r = check_programs(files.fd, copied, problem);

    /* A setting is a file that can be both read and written. */
    for (const char *name; r >= 0 && (name = dir_scan_next(&files, &type));)
        if (type == DT_REG && fstatat(files.fd, name, &st, 0) == 0 && (st.st_mode & 0600) == 0600)
            r = take_file(cgroup, name, copied, call, problem);
    return r;
}
