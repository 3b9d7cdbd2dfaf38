/* A daemon's store, and the records in it. What was read must be written back unchanged. */
#include "formats/store.h"
#include "fuzz.h"

static void visit(const char *key, const Record *record, void *userdata) {
    _cleanup_(record_done) Record again = { 0 };
    _cleanup_free_ char *line = NULL;

    require(record_format(record, &line) >= 0 && !strchr(line, '\n'));
    require(record_parse(&again, line) >= 0 && again.n == record->n);
    for (size_t i = 0; i < again.n; i++) {
        const RecordField *a = &record->fields[i], *b = &again.fields[i];

        require(streq(a->key, b->key) && a->type == b->type && a->number == b->number);
        require(a->type != 's' || streq(a->string, b->string));
    }
}

void fuzz_one(const char *data, size_t size) {
    Store *store;

    fuzz_file(data, size);
    require(store_open(FUZZ_FILE, &store) >= 0);
    require(store_foreach(store, visit, NULL) >= 0);
    store_free(store);
}
