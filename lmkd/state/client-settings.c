#include "state/client-settings.h"

static void restore(const char *key, const Record *record, void *userdata) {
    Orders *orders = userdata;

    (void) minfree_parse(record_get_string(record, "minfree"), &orders->minfree);
    orders->boot_completed = record_get_u64(record, "boot_completed");
    orders->monitoring = record_get_u64(record, "monitoring");
}

int orders_init(Orders *orders) {
    *orders = (Orders){ 0 };

    int r = store_open("lmkd-orders", &orders->store);
    if (r >= 0)
        (void) store_foreach(orders->store, restore, orders);
    return r;
}

void orders_save(const Orders *orders) {
    _cleanup_(record_done) Record record = { 0 };
    char levels[MINFREE_TEXT_MAX];

    minfree_format(&orders->minfree, 1, levels);
    record_set_bytes(&record, "minfree", levels);
    record_set_bool(&record, "boot_completed", orders->boot_completed);
    record_set_bool(&record, "monitoring", orders->monitoring);
    store_put(orders->store, "orders", &record);
}
