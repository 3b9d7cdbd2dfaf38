/* Which steps are taken. No page goes anywhere: the test stands in for the kernel's side of a step. */
#include <sys/mman.h>

#include "kernel/page-out.h"
#include "unit.h"

typedef struct Steps {
    uint64_t start, advised;
    unsigned n, allowed;
    int refusal;
} Steps;

static Steps steps;

/* The linker takes this one, since nothing here needs another function of process.c. */
int process_advise(const Process *process, uint64_t start, uint64_t size, int advice) {
    ck_assert_int_eq(advice, MADV_PAGEOUT);
    ck_assert_uint_eq(start, steps.start + steps.advised);
    steps.advised += size;
    return 0;
}

static int before_step(const Mapping *mapping, void *userdata) {
    return mapping->start != steps.start ? 0 : steps.n < steps.allowed ? 1 : steps.refusal;
}

static int after_step(const Mapping *mapping, void *userdata) {
    steps.n++;
    return 0;
}

/* The mapping lies between two guard pages, so that it merges with no other. */
static int page_out(size_t size, size_t touched, PageOutScope scope, unsigned allowed, int refusal) {
    size_t page = (size_t) page_size();
    char *area = mmap(NULL, size + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    ck_assert_ptr_ne(area, MAP_FAILED);
    ck_assert_int_eq(mprotect(area + page, size, PROT_READ | PROT_WRITE), 0);
    memset(area + page, 1, touched);
    steps = (Steps){ .start = (uintptr_t) (area + page), .allowed = allowed, .refusal = refusal };

    int r = process_page_out(&(Process){ getpid(), -EBADF }, scope,
                             &(PageOutVisitor){ before_step, after_step }, NULL);
    munmap(area, size + 2 * page);
    return r;
}

START_TEST(a_mapping_goes_in_steps) {
    ck_assert_int_eq(page_out(5 * MIB, MIB, PAGE_OUT_LARGE_ANONYMOUS, UINT_MAX, 0), 0);
    ck_assert_uint_eq(steps.n, 3);
    ck_assert_uint_eq(steps.advised, 5 * MIB);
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
    tcase_add_test(tests, small_and_empty_mappings);
    tcase_add_test(tests, the_visitor_ends_a_mapping_or_the_walk);
}
