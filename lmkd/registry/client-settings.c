#include "registry/client-settings.h"

static void restore(const char *key, const Record *record, void *userdata) {
    ClientSettings *client_settings = userdata;

    (void) minfree_parse(record_get_string(record, "minfree"), &client_settings->minfree);
    client_settings->boot_completed = record_get_u64(record, "boot_completed");
    client_settings->monitoring = record_get_u64(record, "monitoring");
}

int client_settings_init(ClientSettings *client_settings) {
    *client_settings = (ClientSettings){ 0 };

    int r = store_open("lmkd-orders", &client_settings->store);
    if (r >= 0)
        (void) store_foreach(client_settings->store, restore, client_settings);
    return r;
}

void client_settings_save(const ClientSettings *client_settings) {
    _cleanup_(record_done) Record record = { 0 };
    char levels[MINFREE_TEXT_MAX];

    minfree_format(&client_settings->minfree, 1, levels);
    record_set_bytes(&record, "minfree", levels);
    record_set_bool(&record, "boot_completed", client_settings->boot_completed);
    record_set_bool(&record, "monitoring", client_settings->monitoring);
    store_put(client_settings->store, "orders", &record);
}
