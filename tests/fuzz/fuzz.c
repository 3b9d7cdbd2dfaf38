#include "fuzz.h"

#include <fcntl.h>

#include "base/fileio.h"
#include "base/log.h"

static char folder[] = "/tmp/memwarden-fuzz.XXXXXX";

static void remove_folder(void) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;

    if (dir_scan_open(&scan, AT_FDCWD, folder) < 0)
        return;
    for (const char *name; (name = dir_scan_next(&scan, NULL));)
        (void) unlinkat(scan.fd, name, 0);
    (void) rmdir(folder);
}

const char *fuzz_file(const char *data, size_t size) {
    static char path[sizeof folder + sizeof FUZZ_FILE];

    if (!path[0]) {
        require(mkdtemp(folder) && setenv("RUNTIME_DIRECTORY", folder, true) == 0);
        require(atexit(remove_folder) == 0);
        snprintf(path, sizeof path, "%s/" FUZZ_FILE, folder);
    }

    /* A new file each time: ext4 writes one that was truncated or replaced out to the disk. */
    (void) unlink(path);
    _cleanup_close_ int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    require(fd >= 0 && write(fd, data, size) == (ssize_t) size);
    return path;
}

void fuzz_fail(const char *file, int line, const char *condition) {
    fprintf(stderr, "%s:%d: does not hold: %s\n", file, line, condition);
    abort();
}

bool is_harmless_text(const char *text) {
    size_t size = strlen(text) + 1;
    _cleanup_free_ char *clean = malloc(size);

    require(clean);
    text_sanitize(clean, size, text);
    return streq(clean, text);
}

void require_explained(int result, const Problem *problem) {
    require(result >= 0 || problem->text[0]);
    require(is_harmless_text(problem->text));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    _cleanup_free_ char *copy = calloc(size + 1, 1);

    require(copy);
    if (size > 0)
        memcpy(copy, data, size);
    log_set_journal(false);
    log_set_level(LOG_CRIT);
    fuzz_one(copy, size);
    return 0;
}
