#include "history/app-record.h"

void app_describe(const App *app, Record *record) {
    record_set_string(record, "score_origin", app->chosen ? "chosen" : "found");
    record_set_bool(record, "expendable", app->expendable);
    record_set_bool(record, "blamed", app->blamed);
    record_set_string(record, "visibility", visibility_name(app->visibility));
    record_set_string(record, "preference", preference_name(app->preference));
    record_set_u64(record, "growth_bytes", app->growth);
    record_set_u64(record, "growth_usec", app->grew_until - app->grew_since);
}
