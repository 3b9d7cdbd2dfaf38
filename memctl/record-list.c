#include "record-list.h"

#include "base/array.h"

void record_list_done(RecordList *list) {
    record_list_truncate(list, 0);
    free(TAKE_PTR(list->records));
}

Record *record_list_add(RecordList *list) {
    Record *grown = array_grow(list->records, list->n, sizeof(Record));

    if (!grown)
        return NULL;
    list->records = grown;
    grown[list->n] = (Record){ 0 };
    return &grown[list->n++];
}

void record_list_truncate(RecordList *list, size_t n) {
    while (list->n > n)
        record_done(&list->records[--list->n]);
}

void record_list_sort(RecordList *list, int (*compare)(const void *a, const void *b)) {
    if (list->n > 0)
        qsort(list->records, list->n, sizeof(Record), compare);
}
