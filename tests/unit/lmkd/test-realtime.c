/* Which code lmkd keeps in memory. The linker diverts the calls that lock, so nothing is locked here. */
#include "exchange/realtime.h"
#include "unit.h"

static struct {
    uintptr_t address;
    bool locked;
} functions[2];

static int note(const void *start, size_t size, bool locked) {
    FOREACH_ARRAY(function, functions, ELEMENTSOF(functions))
        if (function->address - (uintptr_t) start < size)
            function->locked = locked;
    return 0;
}

int lock_all(int flags) __asm__("__wrap_mlockall");
int lock_range(const void *start, size_t size) __asm__("__wrap_mlock");
int unlock_range(const void *start, size_t size) __asm__("__wrap_munlock");

int lock_all(int flags) {
    return 0;
}

int lock_range(const void *start, size_t size) {
    return note(start, size, true);
}

int unlock_range(const void *start, size_t size) {
    return note(start, size, false);
}

START_TEST(the_program_and_the_c_library_are_locked_in_full) {
    functions[0].address = (uintptr_t) realtime_lock_memory;
    functions[1].address = (uintptr_t) getppid;

    ck_assert_int_eq(realtime_lock_memory(), 0);
    realtime_unlock_libraries();
    ck_assert_msg(functions[0].locked, "the program is not locked");
    ck_assert_msg(functions[1].locked, "the C library is not locked");
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, the_program_and_the_c_library_are_locked_in_full);
}
