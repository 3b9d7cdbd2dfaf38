/* The methods about past kills. */
#include "api/bus.h"
#include "state/manager.h"

int method_get_kill_count(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;
    int32_t min, max;

    int r = sd_bus_message_read(message, "ii", &min, &max);
    return r < 0 ? r : sd_bus_reply_method_return(message, "u", history_count(&m->history, min, max));
}

typedef struct KillList {
    sd_bus_message *reply;
    int result;
} KillList;

static void append_kill(const char *key, const Record *record, void *userdata) {
    KillList *list = userdata;

    if (list->result >= 0)
        list->result = record_append(record, list->reply);
}

static int append_kills(void *history, sd_bus_message *reply) {
    KillList list = { .reply = reply };

    int r = history_foreach(history, append_kill, &list);
    return r < 0 ? r : list.result;
}

int method_list_kills(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;

    int r = access_check(&m->daemon->callers, message, NULL, error);
    return r < 0 ? r : reply_list(message, append_kills, &m->history);
}
