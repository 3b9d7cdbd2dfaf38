#include "profiles/cpus.h"

#include <sched.h>
#include <stdio.h>

#include "base/fileio.h"
#include "base/parse.h"

/* fallback if the file is missing, as it is on most x86 machines and for a CPU that cannot go offline. */
static uint64_t read_number(const char *directory, unsigned cpu, const char *file, uint64_t fallback) {
    char path[PATH_MAX], text[32];
    uint64_t value;

    snprintf(path, sizeof path, "%s/cpu%u/%s", directory, cpu, file);
    return read_file_into(path, text, sizeof text) >= 0 && parse_u64(text, &value) >= 0 ? value : fallback;
}

unsigned cpus_possible(const char *directory) {
    char path[PATH_MAX], list[256];
    uint64_t last;

    snprintf(path, sizeof path, "%s/possible", directory);
    if (read_file_into(path, list, sizeof list) > 0) {
        const char *number = list;

        for (const char *separator; (separator = strpbrk(number, ",-"));)
            number = separator + 1;
        if (parse_u64(number, &last) >= 0 && last < UINT16_MAX)
            return (unsigned) last + 1;
    }
    return (unsigned) MAX(sysconf(_SC_NPROCESSORS_CONF), 1L);
}

static int format_ranges(const cpu_set_t *set, char *ret, size_t size) {
    size_t used = 0;

    for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        unsigned first = cpu;

        if (!CPU_ISSET(cpu, set))
            continue;
        while (cpu + 1 < CPU_SETSIZE && CPU_ISSET(cpu + 1, set))
            cpu++;
        used += (size_t) (cpu == first
                              ? snprintf(ret + used, size - used, "%s%u", used ? "," : "", cpu)
                              : snprintf(ret + used, size - used, "%s%u-%u", used ? "," : "", first, cpu));
        if (used >= size)
            return -ENOBUFS;
    }
    return used > 0 ? 0 : -ENODATA;
}

int cpus_of_low_capacity(const char *directory, char *ret, size_t size) {
    uint64_t lowest = UINT64_MAX;
    char path[PATH_MAX];
    int n_online = 0;
    cpu_set_t set;

    CPU_ZERO(&set);
    for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        snprintf(path, sizeof path, "%s/cpu%u", directory, cpu);
        if (access(path, F_OK) < 0 || read_number(directory, cpu, "online", 1) == 0)
            continue;

        uint64_t capacity = read_number(directory, cpu, "cpu_capacity", UINT64_MAX);
        if (capacity < lowest) {
            lowest = capacity;
            CPU_ZERO(&set);
        }
        if (capacity == lowest)
            CPU_SET(cpu, &set);
        n_online++;
    }

    if (CPU_COUNT(&set) == n_online)
        for (unsigned cpu = CPU_SETSIZE - 1; CPU_COUNT(&set) > (n_online + 1) / 2; cpu--)
            CPU_CLR(cpu, &set);
    return format_ranges(&set, ret, size);
}
