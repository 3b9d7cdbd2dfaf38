/* What the kernel offers, and how it is tuned. */
#include "base/fileio.h"
#include "bus/client.h"
#include "bus/overview.h"
#include "doctor/checkup.h"
#include "formats/format.h"
#include "kernel/cgroup.h"
#include "kernel/zram.h"

#define MM "/sys/kernel/mm/"

/* Memwarden's default limit sets end here. With more RAM, half-used huge pages matter little. */
#define SMALL_DEVICE_MAX (16 * GIB)

/* Decimal, or hexadecimal after 0x. A file that is missing reads as the fallback. */
static uint64_t read_number(const char *path, uint64_t fallback) {
    char text[32];

    return read_file_into(path, text, sizeof text) > 0 ? strtoull(text, NULL, 0) : fallback;
}

static void check_psi(Checkup *c) {
    PressureStall stall;

    if (system_stall_read(&stall) >= 0)
        checkup_add(c, "psi", SEVERITY_OK, NULL, "The kernel reports memory stalls.");
    else
        checkup_add(
            c, "psi", SEVERITY_ADVICE,
            "Boot with psi=1. On a Raspberry Pi, add that to the line in cmdline.txt. If it does not help, "
            "build the kernel with CONFIG_PSI.",
            "There is no /proc/pressure/memory, so lmkd cannot see stalls and falls back on vmpressure "
            "or a timer.");
}

static bool has_word(const char *list, const char *word) {
    for (const char *p = list; *p; p += strspn(p, " \n")) {
        size_t n = strcspn(p, " \n");

        if (n == strlen(word) && startswith(p, word))
            return true;
        p += n;
    }
    return false;
}

/* lmkd works without the memory controller. */
static Severity without_limits(void) {
    bool lmkd_alone = service_is_left_out(&service_pmgd) && service_is_left_out(&service_limiter);

    return lmkd_alone ? SEVERITY_ADVICE : SEVERITY_PROBLEM;
}

static void check_controllers(Checkup *c, const char *controllers) {
    static const struct {
        const char *name, *remedy;
    } optional[] = {
        { "cpu", "If your task profiles use it, build the kernel with CONFIG_CGROUP_SCHED." },
        { "cpuset", "If your task profiles use it, build the kernel with CONFIG_CPUSETS." },
        { "io", "If your task profiles use it, build the kernel with CONFIG_BLK_CGROUP." },
    };
    uint64_t value;

    if (!has_word(controllers, "memory")) {
        /* A Raspberry Pi's device tree supplies cgroup_disable=memory, so its user cannot take that out. */
        checkup_add(c, "controllers", without_limits(),
                    "Boot without cgroup_disable=memory. On a Raspberry Pi, add cgroup_enable=memory to the "
                    "line in cmdline.txt instead. If that does not help, build the kernel with CONFIG_MEMCG.",
                    "The memory controller is missing, so no app can be limited or frozen.");
        return;
    }
    checkup_add(c, "controllers", SEVERITY_OK, NULL, "The memory controller is there.");

    if (cgroup_read_u64("/system.slice", "memory.high", &value) >= 0 &&
        cgroup_read_u64("/system.slice", "memory.swap.max", &value) < 0)
        checkup_add(
            c, "controllers", SEVERITY_ADVICE,
            "Build the kernel with CONFIG_SWAP and, where it has that option, CONFIG_MEMCG_SWAP. Boot "
            "with swapaccount=1.",
            "Swap is not accounted, so an app's swap cannot be limited.");
    for (size_t i = 0; i < ELEMENTSOF(optional); i++)
        if (!has_word(controllers, optional[i].name))
            checkup_add(c, "controllers", SEVERITY_ADVICE, optional[i].remedy,
                        "The %s controller is missing.", optional[i].name);
}

static void check_cgroups(Checkup *c) {
    char controllers[256];

    if (read_file_into("/sys/fs/cgroup/cgroup.controllers", controllers, sizeof controllers) < 0) {
        checkup_add(c, "cgroup", without_limits(), "Boot with systemd.unified_cgroup_hierarchy=1.",
                    "/sys/fs/cgroup is not cgroup v2. lmkd works, but no app can be limited or frozen.");
        return;
    }
    checkup_add(c, "cgroup", SEVERITY_OK, NULL, "The hierarchy is cgroup v2.");
    check_controllers(c, controllers);
}

static void check_swap(Checkup *c, const MemInfo *memory) {
    SwapInfo swap = { 0 };

    (void) swap_info_read(&swap);
    if (memory->swap_total == 0)
        checkup_add(c, "swap", SEVERITY_ADVICE, "Set up compressed swap in RAM with zram-generator.",
                    "There is no swap, so idle apps cannot be shrunk, only killed.");
    else if (read_number("/proc/sys/vm/swappiness", 1) == 0)
        checkup_add(c, "swap", SEVERITY_ADVICE, "Set vm.swappiness to 60, or with zram to 100 or more.",
                    "vm.swappiness is 0, so running code is evicted while swap stays empty.");
    else
        checkup_add(c, "swap", SEVERITY_OK, NULL, "%s of %s is free%s.", SIZE(memory->swap_free),
                    SIZE(memory->swap_total), swap.zram_free + swap.zram.original > 0 ? ", with zram" : "");
}

static int check_zram(const ZramDevice *device, void *userdata) {
    Checkup *c = userdata;
    char path[64];

    if (!zram_is_swap(device))
        return 0;

    snprintf(path, sizeof path, "/sys/block/%s/recompress", device->name);
    if (!device->can_write_back)
        checkup_add(c, "zram", SEVERITY_ADVICE,
                    "To keep more apps alive, build the kernel with CONFIG_ZRAM_WRITEBACK.",
                    "%s cannot pass idle pages on to a disk.", device->name);
    else if (!device->backing_device[0])
        checkup_add(c, "zram", SEVERITY_ADVICE,
                    "To keep more cached apps alive, name a spare partition in writeback-device= of "
                    "zram-generator.conf.",
                    "%s has no backing device, so all that it holds stays in RAM.", device->name);
    else
        checkup_add(c, "zram", SEVERITY_OK, NULL, "%s can pass idle pages on to %s.", device->name,
                    device->backing_device);

    if (!device->can_recompress && access(path, F_OK) == 0)
        checkup_add(c, "zram", SEVERITY_ADVICE,
                    "Name a second one in compression-algorithm= of zram-generator.conf, as in 'lz4 zstd'.",
                    "%s has only one algorithm, so its idle pages are not recompressed.", device->name);
    return 0;
}

static void check_mglru(Checkup *c) {
    /* The lowest bit is the main switch. */
    bool enabled = read_number(MM "lru_gen/enabled", 0) & 1;
    uint64_t ttl = read_number(MM "lru_gen/min_ttl_ms", 0);

    if (enabled && ttl > 0)
        checkup_add(c, "mglru", SEVERITY_ADVICE, "Write 0 to " MM "lru_gen/min_ttl_ms.",
                    "min_ttl_ms is %" PRIu64 ", so the kernel's OOM killer may strike before lmkd does.",
                    ttl);
    else
        checkup_add(c, "mglru", SEVERITY_OK, NULL, "The multi-generational LRU is %s.",
                    enabled ? "on, and leaves killing to lmkd" : "off");
}

static void check_thp(Checkup *c, const MemInfo *memory) {
    char text[128];

    /* The mode in force is in brackets: "always [madvise] never". */
    char *mode =
        read_file_into(MM "transparent_hugepage/enabled", text, sizeof text) > 0 ? strchr(text, '[') : NULL;
    if (!mode) {
        checkup_add(c, "thp", SEVERITY_OK, NULL, "The kernel has no transparent huge pages.");
        return;
    }
    *strchrnul(++mode, ']') = 0;
    if (streq(mode, "always") && memory->total <= SMALL_DEVICE_MAX)
        checkup_add(c, "thp", SEVERITY_ADVICE, "Boot with transparent_hugepage=madvise.",
                    "Every process gets huge pages, and pays for the parts of them that it never touches.");
    else
        checkup_add(c, "thp", SEVERITY_OK, NULL, "Transparent huge pages are set to '%s'.", mode);
}

static void check_ksm(Checkup *c) {
    uint64_t saved = read_number(MM "ksm/pages_sharing", 0) * page_size();

    if (read_number(MM "ksm/run", 0) != 1)
        checkup_add(c, "ksm", SEVERITY_OK, NULL, "Same-page merging is off.");
    else if (saved == 0)
        checkup_add(c, "ksm", SEVERITY_ADVICE,
                    "Have apps opt in with MADV_MERGEABLE, or write 0 to " MM "ksm/run.",
                    "Same-page merging is on, and saves nothing.");
    else
        checkup_add(c, "ksm", SEVERITY_OK, NULL, "Same-page merging saves %s.", SIZE(saved));
}

void checkup_kernel(Checkup *c) {
    MemInfo memory;

    check_psi(c);
    check_cgroups(c);
    int r = meminfo_read(&memory);
    if (r < 0)
        checkup_add(c, "meminfo", SEVERITY_PROBLEM, "Mount /proc, without subset=pid.",
                    "Cannot read /proc/meminfo: %s.", strerror(-r));
    else {
        check_swap(c, &memory);
        check_thp(c, &memory);
    }
    (void) zram_foreach(check_zram, c);
    check_mglru(c);
    check_ksm(c);
}
