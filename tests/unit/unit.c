#include "unit.h"

#include <ftw.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/fileio.h"

static char root[] = "/tmp/memwarden-unit.XXXXXX";
static char scratch[PATH_MAX];

/* Each test is a process of its own. Keeping the pointers tells LeakSanitizer that they are not lost. */
static const char *keep(char *text) {
    static char *volatile kept[4096];
    static size_t n;

    ck_assert_uint_lt(n, ELEMENTSOF(kept));
    kept[n++] = text;
    return text;
}

bool have_samples(size_t n_tests) {
    if (access(getenv("MEMWARDEN_SAMPLES") ?: "", F_OK) == 0)
        return true;
    printf("Skipped: %zu, for want of vendor files in $MEMWARDEN_SAMPLES\n", n_tests);
    fflush(stdout);
    return false;
}

const char *fixture(const char *name) {
    char path[PATH_MAX], *text = NULL;

    snprintf(path, sizeof path, FIXTURES_DIR "/%s", name);
    ck_assert_msg(read_file_alloc(path, MIB, &text, NULL) == 0, "cannot read %s", path);
    return keep(text);
}

const char *scratch_path(const char *name) {
    char *path;

    ck_assert_int_gt(asprintf(&path, "%s/%s", scratch, name), 0);
    return keep(path);
}

const char *scratch_file(const char *name, const char *text) {
    const char *path = scratch_path(name);

    for (const char *slash = path + strlen(scratch); (slash = strchr(slash + 1, '/'));) {
        _cleanup_free_ char *folder = strndup(path, (size_t) (slash - path));

        ck_assert_ptr_nonnull(folder);
        (void) mkdir(folder, 0700);
    }
    ck_assert_int_eq(write_file_atomic(path, text, strlen(text), false), 0);
    return path;
}

static void make_scratch(void) {
    snprintf(scratch, sizeof scratch, "%s/XXXXXX", root);
    ck_assert_ptr_nonnull(mkdtemp(scratch));
    setenv("RUNTIME_DIRECTORY", scratch, true);
    setenv("MEMWARDEN_CONFIG_ROOT", scratch, true);
}

static int remove_entry(const char *path, const struct stat *st, int type, struct FTW *ftw) {
    return remove(path);
}

int main(void) {
    Suite *suite = suite_create(program_invocation_short_name);
    TCase *tests = tcase_create("all");

    if (!mkdtemp(root))
        return EXIT_FAILURE;

    tcase_add_checked_fixture(tests, make_scratch, NULL);
    tcase_set_timeout(tests, 120);
    add_tests(tests);
    suite_add_tcase(suite, tests);

    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    nftw(root, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
