#include "base/record.h"

#include <stdio.h>

#include "base/parse.h"
#include "base/text.h"

/* Records also come from other programs, so both are bounded. */
#define FIELDS_MAX 128
#define STRING_MAX 1024
#define KEY_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-"

void record_done(Record *record) {
    for (size_t i = 0; i < record->n; i++) {
        free(record->fields[i].key);
        free(record->fields[i].string);
    }
    free(record->fields);
    *record = (Record){ 0 };
}

const RecordField *record_find(const Record *record, const char *key) {
    for (size_t i = 0; i < record->n; i++)
        if (streq(record->fields[i].key, key))
            return &record->fields[i];
    return NULL;
}

static RecordField *find_or_add(Record *record, const char *key) {
    RecordField *field = (RecordField *) record_find(record, key);

    if (field || record->n >= FIELDS_MAX)
        return field;

    RecordField *grown = reallocarray(record->fields, record->n + 1, sizeof(RecordField));
    if (!grown)
        return NULL;
    record->fields = grown;
    field = &grown[record->n];
    *field = (RecordField){ .key = strdup(key), .type = 'b' };
    if (!field->key)
        return NULL;
    record->n++;
    return field;
}

static void record_set(Record *record, const char *key, char type, uint64_t number, const char *string) {
    _cleanup_free_ char *copy = string ? strdup(string) : NULL;
    RecordField *field = find_or_add(record, key);

    if (!field || (string && !copy)) {
        record->failed = true;
        return;
    }
    free(field->string);
    *field = (RecordField){ .key = field->key, .type = type, .number = number, .string = TAKE_PTR(copy) };
}

void record_set_bool(Record *record, const char *key, bool value) {
    record_set(record, key, 'b', value, NULL);
}

void record_set_i32(Record *record, const char *key, int32_t value) {
    record_set(record, key, 'i', (uint64_t) (int64_t) value, NULL);
}

void record_set_u32(Record *record, const char *key, uint32_t value) {
    record_set(record, key, 'u', value, NULL);
}

void record_set_u64(Record *record, const char *key, uint64_t value) {
    record_set(record, key, 't', value, NULL);
}

void record_set_string(Record *record, const char *key, const char *value) {
    char clean[STRING_MAX];

    text_sanitize(clean, sizeof clean, value);
    record_set(record, key, 's', 0, clean);
}

void record_set_bytes(Record *record, const char *key, const char *value) {
    record_set(record, key, 's', 0, value);
}

void record_merge(Record *record, const Record *from) {
    for (size_t i = 0; i < from->n; i++) {
        const RecordField *field = &from->fields[i];
        if (!record_find(record, field->key))
            record_set(record, field->key, field->type, field->number, field->string);
    }
    record->failed |= from->failed;
}

uint64_t record_get_u64(const Record *record, const char *key) {
    const RecordField *field = record_find(record, key);

    return field ? field->number : 0;
}

int32_t record_get_i32(const Record *record, const char *key) {
    return (int32_t) record_get_u64(record, key);
}

const char *record_get_string(const Record *record, const char *key) {
    const RecordField *field = record_find(record, key);

    return field && field->string ? field->string : "";
}

const char *record_field_text(const RecordField *field, char buffer[static RECORD_NUMBER_MAX]) {
    if (field->type == 's')
        return field->string;
    if (field->type == 'b')
        return field->number ? "true" : "false";
    if (field->type == 'i')
        snprintf(buffer, RECORD_NUMBER_MAX, "%" PRIi64, (int64_t) field->number);
    else
        snprintf(buffer, RECORD_NUMBER_MAX, "%" PRIu64, field->number);
    return buffer;
}

static int append_field(const RecordField *field, sd_bus_message *message) {
    const char type[] = { field->type, 0 };

    if (field->type == 's')
        return sd_bus_message_append(message, "{sv}", field->key, type, field->string);
    if (field->type == 't')
        return sd_bus_message_append(message, "{sv}", field->key, type, field->number);
    return sd_bus_message_append(message, "{sv}", field->key, type, (uint32_t) field->number);
}

int record_append(const Record *record, sd_bus_message *message) {
    if (record->failed)
        return -ENOMEM;

    int r = sd_bus_message_open_container(message, 'a', "{sv}");
    for (size_t i = 0; r >= 0 && i < record->n; i++)
        r = append_field(&record->fields[i], message);
    return r < 0 ? r : sd_bus_message_close_container(message);
}

bool record_key_is_valid(const char *key) {
    size_t n = strspn(key, KEY_CHARACTERS);

    return n > 0 && n <= 64 && key[n] == 0;
}

static int read_field(Record *record, sd_bus_message *message) {
    union {
        const char *s;
        uint64_t t;
        uint32_t u;
    } value;
    const char *key, *type;
    int r;

    r = sd_bus_message_read(message, "s", &key);
    if (r >= 0)
        r = sd_bus_message_peek_type(message, NULL, &type);
    if (r <= 0)
        return r < 0 ? r : -EBADMSG;
    if (!record_key_is_valid(key) || type[1] || !strchr("biuts", type[0]))
        return sd_bus_message_skip(message, "v");

    char kind = type[0];
    r = sd_bus_message_read(message, "v", type, &value);
    if (r < 0)
        return r;
    if (kind == 's')
        record_set_string(record, key, value.s);
    else if (kind == 'i')
        record_set_i32(record, key, (int32_t) value.u);
    else
        record_set(record, key, kind, kind == 't' ? value.t : value.u, NULL);
    return 0;
}

int record_read(Record *record, sd_bus_message *message) {
    int r = sd_bus_message_enter_container(message, 'a', "{sv}");
    if (r <= 0)
        return r;

    while ((r = sd_bus_message_enter_container(message, 'e', "sv")) > 0) {
        r = read_field(record, message);
        if (r >= 0)
            r = sd_bus_message_exit_container(message);
        if (r < 0)
            return r;
    }
    if (r >= 0)
        r = sd_bus_message_exit_container(message);
    return r < 0 ? r : record->failed ? -E2BIG : 1;
}

int record_format(const Record *record, char **ret) {
    _cleanup_free_ char *line = NULL;
    size_t size;

    FILE *f = record->failed ? NULL : open_memstream(&line, &size);
    if (!f)
        return -ENOMEM;

    for (size_t i = 0; i < record->n; i++) {
        const RecordField *field = &record->fields[i];
        char number[RECORD_NUMBER_MAX];

        fprintf(f, "%s%s=%c:", i > 0 ? " " : "", field->key, field->type);
        for (const char *p = record_field_text(field, number); *p; p++)
            if ((unsigned char) *p <= ' ' || *p == '%')
                fprintf(f, "%%%02x", (unsigned) *p);
            else
                fputc(*p, f);
    }
    if (fclose(f) != 0)
        return -ENOMEM;
    *ret = TAKE_PTR(line);
    return 0;
}

static int unescape(char *text) {
    char *to = text;

    for (const char *p = text; *p; p++) {
        if (*p != '%') {
            *to++ = *p;
            continue;
        }
        if (strspn(p + 1, "0123456789abcdef") < 2)
            return -EBADMSG;
        const char digits[] = { p[1], p[2], 0 };
        *to++ = (char) strtoul(digits, NULL, 16);
        p += 2;
    }
    *to = 0;
    return 0;
}

static int parse_field(Record *record, char *word) {
    const char *key = strsep(&word, "=");
    uint64_t number = 0;
    int64_t integer = 0;
    bool flag = false;
    int r;

    if (!word || !record_key_is_valid(key) || !word[0] || word[1] != ':')
        return -EBADMSG;

    char type = word[0], *value = word + 2;
    if (type == 's')
        r = unescape(value);
    else if (type == 'b')
        r = parse_bool(value, &flag);
    else if (type == 'i')
        r = parse_i64(value, &integer);
    else
        r = type == 'u' || type == 't' ? parse_u64(value, &number) : -EINVAL;
    if (r < 0)
        return -EBADMSG;

    record_set(record, key, type, number | (uint64_t) integer | flag, type == 's' ? value : NULL);
    return 0;
}

int record_parse(Record *record, const char *line) {
    _cleanup_free_ char *copy = strdup(line);

    if (!copy)
        return -ENOMEM;
    for (char *rest = copy; rest && *rest;) {
        int r = parse_field(record, strsep(&rest, " "));
        if (r < 0)
            return r;
    }
    return record->failed ? -ENOMEM : 0;
}

int reply_list(sd_bus_message *call, int (*append)(void *userdata, sd_bus_message *reply), void *userdata) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
    int r;

    if ((r = sd_bus_message_new_method_return(call, &reply)) < 0 ||
        (r = sd_bus_message_open_container(reply, 'a', "a{sv}")) < 0 || (r = append(userdata, reply)) < 0 ||
        (r = sd_bus_message_close_container(reply)) < 0)
        return r;
    return sd_bus_send(NULL, reply, NULL);
}
