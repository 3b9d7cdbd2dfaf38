/* Stands in for libFuzzer: gives a target each file of a folder, once. */
#include <fcntl.h>
#include <limits.h>

#include "base/fileio.h"
#include "fuzz.h"

int main(int argc, char *argv[]) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
    unsigned n = 0;

    require(argc == 2 && dir_scan_open(&scan, AT_FDCWD, argv[1]) >= 0);
    for (const char *name; (name = dir_scan_next(&scan, NULL)); n++) {
        _cleanup_free_ char *data = NULL;
        char path[PATH_MAX];
        size_t size;

        snprintf(path, sizeof path, "%s/%s", argv[1], name);
        fprintf(stderr, "%s\n", path);
        require(read_file_alloc(path, MIB, &data, &size) >= 0);
        LLVMFuzzerTestOneInput((const uint8_t *) data, size);
    }
    return n > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
