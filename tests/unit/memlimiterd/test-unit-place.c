#include "daemon/service-manager.h"
#include "unit.h"

#define USER "/user.slice/user-1000.slice/user@1000.service"

static const struct {
    const char *cgroup;
    UnitPlace place;
} cases[] = {
    { "/", { "", "-.slice" } },
    { "/init.scope", { "init.scope", "-.slice" } },
    { "/a.slice/a-b.slice/tv.service", { "tv.service", "a-b.slice" } },
    { "/system.slice/_cpu.service", { "cpu.service", "system.slice" } },
    { "/machine.slice/box.scope/system.slice/db.service",
      { "box.scope", "machine.slice", .delegated = true } },
    { "/made-by-hand", { "", "-.slice", .delegated = true } },
    { USER, { "user@1000.service", "user-1000.slice" } },
    { USER "/init.scope", { "init.scope", "-.slice", true, 1000 } },
    { USER "/app.slice/mail.scope", { "mail.scope", "app.slice", true, 1000 } },
};

START_TEST(a_cgroup_names_its_unit_and_manager) {
    const UnitPlace *expected = &cases[_i].place;
    UnitPlace place;

    unit_place_parse(cases[_i].cgroup, &place);
    ck_assert_str_eq(place.unit, expected->unit);
    ck_assert_str_eq(place.slice, expected->slice);
    ck_assert_int_eq(place.under_user, expected->under_user);
    ck_assert_uint_eq(place.user, expected->user);
    ck_assert_int_eq(place.delegated, expected->delegated);
}

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_cgroup_names_its_unit_and_manager, 0, ELEMENTSOF(cases));
}
