#include "output/rows.h"

#include "base/log.h"
#include "formats/json.h"

void row_set_footprint(Record *row, const Footprint *footprint) {
    record_set_u64(row, "vss_bytes", footprint->vss);
    record_set_u64(row, "rss_bytes", footprint->rss);
    record_set_u64(row, "pss_bytes", footprint->pss);
    record_set_u64(row, "uss_bytes", footprint_uss(footprint));
    record_set_u64(row, "swap_bytes", footprint->swap);
    record_set_u64(row, "swap_pss_bytes", footprint->swap_pss);
}

void row_set_footprint_in_full(Record *row, const Footprint *footprint) {
    row_set_footprint(row, footprint);
    record_set_u64(row, "shared_clean_bytes", footprint->shared_clean);
    record_set_u64(row, "shared_dirty_bytes", footprint->shared_dirty);
    record_set_u64(row, "private_clean_bytes", footprint->private_clean);
    record_set_u64(row, "private_dirty_bytes", footprint->private_dirty);
}

void row_set_memory(Record *row, const MemInfo *memory) {
    record_set_u64(row, "total_bytes", memory->total);
    record_set_u64(row, "available_bytes", memory->available);
    record_set_u64(row, "swap_total_bytes", memory->swap_total);
    record_set_u64(row, "swap_free_bytes", memory->swap_free);
}

void row_set_address(Record *row, const char *key, uint64_t address) {
    char text[RECORD_NUMBER_MAX];

    snprintf(text, sizeof text, "%08" PRIx64, address);
    record_set_string(row, key, text);
}

void row_increase(Record *row, const char *key, uint64_t amount) {
    record_set_u64(row, key, record_get_u64(row, key) + amount);
}

static int compare_rows(const void *a, const void *b, void *key) {
    /* Scores have a sign. */
    return CMP((int64_t) record_get_u64(b, key), (int64_t) record_get_u64(a, key)) ?: record_get_i32(a, "pid") - record_get_i32(b, "pid")
               ?: strcmp(record_get_string(a, "name"), record_get_string(b, "name"));
}

void rows_sort(RecordList *rows, const char *key) {
    if (rows->n > 0)
        qsort_r(rows->records, rows->n, sizeof(Record), compare_rows, (void *) key);
}

int rows_check(const RecordList *rows) {
    bool failed = rows->overflow.failed;

    FOREACH_ARRAY(row, rows->records, rows->n)
        failed |= row->failed;
    return failed ? log_error_errno(-ENOMEM, "Out of memory.") : 0;
}

int rows_add_total(RecordList *rows, const char *label_key, const char *const *keys) {
    Record *total = record_list_add(rows);

    record_set_string(total, label_key, "total");
    for (; *keys; keys++) {
        uint64_t sum = 0;

        for (size_t i = 0; i + 1 < rows->n; i++)
            sum += record_get_u64(&rows->records[i], *keys);
        record_set_u64(total, *keys, sum);
    }
    return rows_check(rows);
}

void rows_print_member(const char *key, const RecordList *rows) {
    json_print_string(key);
    putchar(':');
    json_print_list(rows);
    putchar(',');
}

void rows_print_object(const char *key, const RecordList *rows, const Record *record) {
    putchar('{');
    rows_print_member(key, rows);
    json_print_fields(record);
    putchar('}');
}
