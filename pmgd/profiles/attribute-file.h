/* The cgroup v2 files that a task profile may set, and the values that they take. Nothing here depends on the
 * running kernel, so a configuration can be checked on another machine. */
#pragma once

#include "base/macro.h"

/* As a value: the unit's own stays, whatever an earlier profile asked for. */
#define VALUE_DEFAULT "<default>"
/* As a value of cpuset.cpus: see cpus.h. */
#define VALUE_LOW_CAPACITY "<low-capacity>"

/* The cgroup v2 name of a v1 file that has an exact counterpart, else the name as it is. */
const char *attribute_file_on_v2(const char *file);
/* Returns why a profile cannot set the file, to follow "which", or NULL. */
const char *attribute_file_obstacle(const char *file);

/* For a file that takes one whole number, its range. A value that starts with a letter, as in "max" or
 * "default 100", or that names a device, is left for the kernel to judge. */
bool attribute_file_range(const char *file, const char *value, int64_t *ret_min, int64_t *ret_max);

typedef enum AttributeKind {
    ATTRIBUTE_TEXT,
    ATTRIBUTE_FLOOR,   /* a size that protects */
    ATTRIBUTE_HIGH,    /* memory.high */
    ATTRIBUTE_CEILING, /* any other size */
} AttributeKind;

AttributeKind attribute_file_kind(const char *file);
/* "max" gives UINT64_MAX, and so does cgroup v1's -1 if v1_spelling is allowed. */
int attribute_size_parse(const char *text, bool v1_spelling, uint64_t *ret);

#define ATTRIBUTE_SIZE_TEXT_MAX 24
/* Returns ret. */
char *attribute_size_format(uint64_t bytes, char ret[static ATTRIBUTE_SIZE_TEXT_MAX]);
