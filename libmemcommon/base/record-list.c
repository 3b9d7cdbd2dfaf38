#include "base/record-list.h"

#include "base/array.h"

void record_list_done(RecordList *list) {
    record_list_truncate(list, 0);
    record_done(&list->overflow);
    free(TAKE_PTR(list->records));
}

Record *record_list_add(RecordList *list) {
    Record *record = ARRAY_APPEND(list->records, list->n);

    list->overflow.failed |= !record;
    return record ?: &list->overflow;
}

void record_list_truncate(RecordList *list, size_t n) {
    while (list->n > n)
        record_done(&list->records[--list->n]);
}

void record_list_sort(RecordList *list, int (*compare)(const void *a, const void *b)) {
    if (list->n > 0)
        qsort(list->records, list->n, sizeof(Record), compare);
}
