#include "control/kill-info.h"

#include "base/fileio.h"

#define FIELD(name)                                                                                          \
    { "meminfo_" #name "_bytes", offsetof(MemInfo, name) }

void kill_info_set_memory(Record *record, const MemInfo *memory) {
    static const struct {
        const char *key;
        size_t offset;
    } fields[] = {
        FIELD(free),
        FIELD(cached),
        FIELD(swap_cached),
        FIELD(buffers),
        FIELD(shmem),
        FIELD(unevictable),
        FIELD(swap_total),
        FIELD(swap_free),
        FIELD(active_anon),
        FIELD(inactive_anon),
        FIELD(active_file),
        FIELD(inactive_file),
        FIELD(slab_reclaimable),
        FIELD(slab_unreclaimable),
        FIELD(kernel_stack),
        FIELD(page_tables),
        FIELD(cma_free),
    };

    FOREACH_ARRAY(field, fields, ELEMENTSOF(fields))
        record_set_u64(record, field->key, *(const uint64_t *) ((const char *) memory + field->offset));
}

/* As text, since a record has no fractions. Older kernels have no "full" for the CPU, so lines are taken one
 * by one. */
static void read_average(Record *record, const char *resource, const char *kind) {
    char path[32], text[256], key[32];

    snprintf(path, sizeof path, "/proc/pressure/%s", resource);
    snprintf(key, sizeof key, "%s avg10=", kind);
    char *value = read_file_into(path, text, sizeof text) > 0 ? strstr(text, key) : NULL;
    if (!value)
        return;

    value += strlen(key);
    value[strcspn(value, " \n")] = 0;
    snprintf(key, sizeof key, "psi_%s_%s_avg10", resource, kind);
    record_set_string(record, key, value);
}

void kill_info_read(Record *record) {
    MemInfo memory;

    if (meminfo_read(&memory) >= 0)
        kill_info_set_memory(record, &memory);
    read_average(record, "memory", "some");
    read_average(record, "memory", "full");
    read_average(record, "io", "some");
    read_average(record, "io", "full");
    read_average(record, "cpu", "some");
}
