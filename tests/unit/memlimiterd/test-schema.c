/* The installed schema and our reader must agree, on our default and on the files of real devices. Those are
 * not ours to ship: they are tested if $MEMWARDEN_SAMPLES names a folder of them. */
#include <glob.h>
#include <stdio.h>
#include <sys/wait.h>

#include "policy/limit-set.h"
#include "unit.h"

static glob_t files;

static bool schema_accepts(const char *path) {
    int status;

    pid_t pid = fork();
    if (pid == 0) {
        if (freopen("/dev/null", "w", stderr))
            execlp("xmllint", "xmllint", "--noout", "--nonet", "--schema", SCHEMA, path, NULL);
        _exit(127);
    }
    ck_assert_int_eq(waitpid(pid, &status, 0), pid);
    ck_assert_msg(WIFEXITED(status) && WEXITSTATUS(status) != 127, "cannot run xmllint");
    return status == 0;
}

/* Reads a value without our reader. */
static uint64_t stated(const char *set, const char *tag) {
    const char *p = strstr(set, tag);

    ck_assert_ptr_nonnull(p);
    return strtoull(p + strlen(tag), NULL, 10) * MIB;
}

static void check_refusal(const char *text, const Problem *problem) {
    const char *bad = strstr(text, "<badValue>");
    unsigned line = 1;
    char place[64];

    ck_assert_msg(bad, "%s", problem->text);
    for (const char *p = text; p < bad; p++)
        line += *p == '\n';
    snprintf(place, sizeof place, ":%u: badValue: ", line);
    ck_assert_contains(problem->text, place);
}

START_TEST(a_file_loads_with_the_values_that_it_states) {
    const char *path = files.gl_pathv[_i];
    _cleanup_free_ char *text = NULL;
    Problem problem = { 0 };
    LimitSet set;

    ck_assert_int_ge(text_load(path, &text, &problem), 0);
    bool valid = limit_set_choose(path, text, 0, &set, &problem) >= 0;
    ck_assert_int_eq(valid, schema_accepts(path));
    if (!valid) {
        check_refusal(text, &problem);
        return;
    }

    for (const char *p = text; (p = strstr(p + 1, "<limitSet>"));) {
        ck_assert_int_eq(limit_set_choose(path, text, stated(p, "<minimumRequiredMemTotal>"), &set, &problem),
                         1);
        ck_assert_uint_eq(set.mem_visible, stated(p, "<memVisible>"));
        ck_assert_uint_eq(set.mem_not_visible, stated(p, "<memNotVisible>"));
        ck_assert_uint_eq(set.swap_visible, stated(p, "<swapVisible>"));
        ck_assert_uint_eq(set.swap_not_visible, stated(p, "<swapNotVisible>"));
    }
}

START_TEST(the_schema_refuses_a_set_that_lacks_a_value) {
    ck_assert(!schema_accepts(scratch_file("x.xml", "<MemoryLimiterConfig><version>1</version><configList>"
                                                    "<limitSet/></configList></MemoryLimiterConfig>")));
}

void add_tests(TCase *tests) {
    char pattern[PATH_MAX];

    (void) glob(DEFAULT_LIMITS, GLOB_NOCHECK, NULL, &files);
    if (have_samples(1)) {
        snprintf(pattern, sizeof pattern, "%s/*memory-limiter-config.xml", getenv("MEMWARDEN_SAMPLES"));
        (void) glob(pattern, GLOB_APPEND | GLOB_NOCHECK, NULL, &files);
    }
    tcase_add_loop_test(tests, a_file_loads_with_the_values_that_it_states, 0, (int) files.gl_pathc);
    tcase_add_test(tests, the_schema_refuses_a_set_that_lacks_a_value);
}
