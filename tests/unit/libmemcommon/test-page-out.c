/* Which steps are taken. The test stands in for the kernel, so no page goes anywhere. */
#include <sys/mman.h>

#include "kernel/page-out.h"
#include "unit.h"

typedef struct Steps {
    Mapping mapping;
    uint64_t advised;
    unsigned n, allowed;
    int refusal;
} Steps;

static Steps steps;

/* The linker takes these two, since nothing here needs another function of smaps.c or process.c. */
int smaps_foreach(pid_t pid, MappingVisitor visit, void *userdata) {
    return visit(&steps.mapping, userdata);
}

int process_advise(const Process *process, uint64_t start, uint64_t size, int advice) {
    ck_assert_int_eq(advice, MADV_PAGEOUT);
    ck_assert_uint_eq(start, steps.mapping.start + steps.advised);
    steps.advised += size;
    return 0;
}

static int before_step(const Mapping *mapping, void *userdata) {
    return steps.n < steps.allowed ? 1 : steps.refusal;
}

static int after_step(const Mapping *mapping, void *userdata) {
    steps.n++;
    return 0;
}

static int page_out(uint64_t size, uint64_t touched, PageOutScope scope, unsigned allowed, int refusal) {
    steps = (Steps){ .mapping = { GIB, GIB + size, .footprint = { .rss = touched, .anonymous = touched } },
                     .allowed = allowed,
                     .refusal = refusal };
    return process_page_out(&PROCESS_NULL, scope, &(PageOutVisitor){ before_step, after_step }, NULL);
}

START_TEST(a_mapping_goes_in_steps) {
    ck_assert_int_eq(page_out(5 * MIB, MIB, PAGE_OUT_LARGE_ANONYMOUS, UINT_MAX, 0), 0);
    ck_assert_uint_eq(steps.n, 3);
    ck_assert_uint_eq(steps.advised, 5 * MIB);
}

START_TEST(a_sparse_mapping_takes_longer_steps) {
    ck_assert_int_eq(page_out(1024 * GIB, MIB, PAGE_OUT_ALL, UINT_MAX, 0), 0);
    ck_assert_uint_eq(steps.n, 4096);
    ck_assert_uint_eq(steps.advised, 1024 * GIB);
}

START_TEST(small_and_empty_mappings) {
    ck_assert_int_eq(page_out(64 * KIB, 64 * KIB, PAGE_OUT_LARGE_ANONYMOUS, UINT_MAX, 0), 0);
    ck_assert_uint_eq(steps.n, 0);
    ck_assert_int_eq(page_out(64 * KIB, 64 * KIB, PAGE_OUT_ALL, UINT_MAX, 0), 0);
    ck_assert_uint_eq(steps.n, 1);
    ck_assert_int_eq(page_out(64 * KIB, 0, PAGE_OUT_ALL, UINT_MAX, 0), 0);
    ck_assert_uint_eq(steps.n, 0);
}

START_TEST(the_visitor_ends_a_mapping_or_the_walk) {
    ck_assert_int_eq(page_out(5 * MIB, MIB, PAGE_OUT_ALL, 1, 0), 0);
    ck_assert_uint_eq(steps.advised, PAGE_OUT_STEP);
    ck_assert_int_eq(page_out(5 * MIB, MIB, PAGE_OUT_ALL, 2, -ECANCELED), -ECANCELED);
    ck_assert_uint_eq(steps.advised, 2 * PAGE_OUT_STEP);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_mapping_goes_in_steps);
    tcase_add_test(tests, a_sparse_mapping_takes_longer_steps);
    tcase_add_test(tests, small_and_empty_mappings);
    tcase_add_test(tests, the_visitor_ends_a_mapping_or_the_walk);
}
