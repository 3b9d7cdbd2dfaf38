#include "zram/zram-step.h"

#include "base/fileio.h"
#include "base/parse.h"

/* Of writeback_limit, whatever the page size. */
#define LIMIT_UNIT (4 * KIB)
#define RECOMPRESS_PAGES 512

/* What an operator has set. */
typedef struct OwnLimit {
    uint64_t enabled, units;
} OwnLimit;

static int set(const char *folder, const char *attribute, const char *text) {
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/%s", folder, attribute);
    return write_attribute(path, text);
}

static int get(const char *folder, const char *attribute, uint64_t *ret) {
    char path[PATH_MAX], text[32];

    snprintf(path, sizeof path, "%s/%s", folder, attribute);
    ssize_t n = read_file_into(path, text, sizeof text);
    return n < 0 ? (int) n : parse_u64(text, ret);
}

static const char *saved_limit_path(char ret[static PATH_MAX], const char *folder) {
    snprintf(ret, PATH_MAX, "%s/%s.writeback-limit", runtime_directory(), path_name(folder));
    return ret;
}

static int set_limit(const char *folder, const OwnLimit *limit) {
    int r = set(folder, "writeback_limit", DECIMAL(limit->units));

    return r < 0 ? r : set(folder, "writeback_limit_enable", DECIMAL(limit->enabled));
}

void zram_step_restore(const char *folder) {
    char path[PATH_MAX], text[64];
    const char *p = text;
    OwnLimit own;

    if (read_file_into(saved_limit_path(path, folder), text, sizeof text) > 0 &&
        parse_next_u64(&p, &own.enabled) >= 0 && parse_next_u64(&p, &own.units) >= 0)
        (void) set_limit(folder, &own);
    (void) unlink(path);
}

static int save_limit(const char *folder, const OwnLimit *own) {
    char path[PATH_MAX], text[64];

    snprintf(text, sizeof text, "%" PRIu64 " %" PRIu64 "\n", own->enabled, own->units);
    return write_file_atomic(saved_limit_path(path, folder), text, strlen(text), false);
}

static void mark_idle(ZramStep *step) {
    step->ageless = set(step->folder, "idle", DECIMAL(MAX(step->age / USEC_PER_SEC, 1))) == -EINVAL;
}

/* The kernel says EIO both for a device that fails and for a limit that is reached. Incompressible pages go
 * first, since they free the most; older kernels lack that mode. */
static int write_idle_pages(const ZramStep *step, uint64_t *ret_left) {
    (void) set(step->folder, "writeback", "huge_idle");

    int r = get(step->folder, "writeback_limit", ret_left);
    if (r < 0 || *ret_left == 0)
        return r;

    r = set(step->folder, "writeback", "idle");
    int q = get(step->folder, "writeback_limit", ret_left);
    return q < 0 ? q : *ret_left == 0 ? 0 : r;
}

/* The kernel's limit bounds the step. One that an operator has set counts too, and is charged. */
static int write_back(ZramStep *step) {
    uint64_t unit_mask = page_size() / LIMIT_UNIT - 1;
    OwnLimit own;
    int r;

    zram_step_restore(step->folder);
    if ((r = get(step->folder, "writeback_limit_enable", &own.enabled)) < 0 ||
        (r = get(step->folder, "writeback_limit", &own.units)) < 0)
        return r;

    uint64_t allowed = MIN(step->write_max / LIMIT_UNIT, own.enabled ? own.units : UINT64_MAX) & ~unit_mask,
             left = 0;
    if (allowed == 0)
        return -EDQUOT;
    if ((r = save_limit(step->folder, &own)) >= 0 &&
        (r = set_limit(step->folder, &(OwnLimit){ 1, allowed })) >= 0) {
        r = write_idle_pages(step, &left);
        step->written = (allowed - left) * LIMIT_UNIT;
        own.units -= own.enabled ? allowed - left : 0;
        (void) save_limit(step->folder, &own);
    }
    zram_step_restore(step->folder);
    return r;
}

/* The kernel may hold the device's lock throughout a command, so each is for a bounded number of pages. */
static void recompress(ZramStep *step) {
    ZramDevice before, after;

    if (zram_device_read(step->folder, page_size(), &before) < 0)
        return;
    while (set(step->folder, "recompress", "type=idle max_pages=" STRINGIFY(RECOMPRESS_PAGES)) >= 0 &&
           zram_device_read(step->folder, page_size(), &after) >= 0 &&
           after.stat.original >= before.stat.original && after.stat.compressed < before.stat.compressed) {
        step->recompression_saved += before.stat.compressed - after.stat.compressed;
        before = after;
    }
}

void zram_step_run(ZramStep *step) {
    mark_idle(step);
    if (step->write_max > 0)
        step->error = write_back(step);
    if (step->written == step->write_max && step->written > 0)
        return;

    if (step->recompress)
        recompress(step);
    if (step->ageless)
        (void) set(step->folder, "idle", "all");
}
