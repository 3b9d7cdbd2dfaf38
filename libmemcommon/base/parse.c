#include "base/parse.h"

#include <ctype.h>
#include <strings.h>

#define WHITESPACE " \t\r\n"

static const char *skip_space(const char *text) {
    return text + strspn(text, WHITESPACE);
}

static bool is_word(const char *text, const char *word) {
    size_t n = strlen(word);

    return strncasecmp(text, word, n) == 0 && *skip_space(text + n) == 0;
}

int parse_bool(const char *text, bool *ret) {
    static const char *const words[] = { "0", "1", "n", "y", "no", "yes", "false", "true", "off", "on" };

    for (size_t i = 0; i < ELEMENTSOF(words); i++)
        if (is_word(skip_space(text), words[i])) {
            *ret = i % 2 == 1;
            return 0;
        }
    return -EINVAL;
}

int parse_next_u64(const char **cursor, uint64_t *ret) {
    const char *p = *cursor;
    uint64_t value = 0;

    while (*p == ' ' || *p == '\t')
        p++;
    if (*p < '0' || *p > '9')
        return -EINVAL;
    for (; *p >= '0' && *p <= '9'; p++)
        if (__builtin_mul_overflow(value, 10, &value) || __builtin_add_overflow(value, *p - '0', &value))
            return -ERANGE;
    *cursor = p;
    *ret = value;
    return 0;
}

/* Reads a sign and digits, and leaves the cursor at whatever follows them and any white space. */
static int parse_magnitude(const char **cursor, bool *ret_negative, uint64_t *ret) {
    const char *p = skip_space(*cursor);
    int r;

    *ret_negative = *p == '-';
    if (*p == '-' || *p == '+')
        p++;
    if (*p < '0' || *p > '9')
        return -EINVAL;
    r = parse_next_u64(&p, ret);
    *cursor = skip_space(p);
    return r;
}

/* The same, for a text that holds nothing else. */
static int parse_whole(const char *text, bool *ret_negative, uint64_t *ret) {
    int r = parse_magnitude(&text, ret_negative, ret);

    return r < 0 ? r : *text ? -EINVAL : 0;
}

int parse_u64(const char *text, uint64_t *ret) {
    uint64_t value;
    bool negative;

    int r = parse_whole(text, &negative, &value);
    if (r < 0)
        return r;
    if (negative)
        return -ERANGE;
    *ret = value;
    return 0;
}

int parse_i64(const char *text, int64_t *ret) {
    uint64_t value;
    bool negative;

    int r = parse_whole(text, &negative, &value);
    if (r < 0)
        return r;
    if (value > INT64_MAX)
        return -ERANGE;
    *ret = negative ? -(int64_t) value : (int64_t) value;
    return 0;
}

int parse_percent(const char *text, int64_t *ret) {
    uint64_t whole = 0, hundredths = 0;

    text += strspn(text, " \t");
    int r = text[0] == '.' && isdigit((unsigned char) text[1]) ? 0 : parse_next_u64(&text, &whole);
    if (r < 0)
        return r;

    if (*text == '.')
        for (uint64_t place = 10; isdigit((unsigned char) *++text); place /= 10)
            hundredths += place * (uint64_t) (*text - '0');
    text += strspn(text, " \t");
    text += *text == '%';
    if (text[strspn(text, " \t\n")])
        return -EINVAL;
    if (whole > 100 || whole * 100 + hundredths > 10000)
        return -ERANGE;
    *ret = (int64_t) (whole * 100 + hundredths);
    return 0;
}

const char *format_percent(char ret[static 24], int64_t hundredths) {
    snprintf(ret, 24, "%g", (double) hundredths / 100);
    return ret;
}

int parse_size(const char *text, uint64_t *ret) {
    static const char units[] = "kmgt";
    unsigned shift = 0;
    uint64_t value;
    bool negative;

    int r = parse_magnitude(&text, &negative, &value);
    if (r < 0)
        return r;

    const char *unit = *text ? strchr(units, *text | 0x20) : NULL;
    if (unit) {
        shift = 10 * (unsigned) (unit - units + 1);
        text++;
    }
    if (!is_word(text, "") && !is_word(text, "b") && !(unit && is_word(text, "ib")))
        return -EINVAL;
    if (negative || value > UINT64_MAX >> shift)
        return -ERANGE;
    *ret = value << shift;
    return 0;
}

static int parse_kernel_value(const char *p, uint64_t *ret) {
    uint64_t value;

    if (parse_next_u64(&p, &value) < 0)
        return -EBADMSG;
    if (startswith(p, " kB") && __builtin_mul_overflow(value, KIB, &value))
        return -EBADMSG;
    if (value > KERNEL_VALUE_MAX || (*p != 0 && !strchr(WHITESPACE, *p)))
        return -EBADMSG;
    *ret = value;
    return 0;
}

int parse_kernel_fields(const char *text, const KernelField *fields, size_t n_fields, void *destination) {
    uint64_t seen = 0;

    for (const char *line = text; line; line = next_line(line))
        for (size_t i = 0; i < n_fields; i++) {
            if (fields[i].key[0] != line[0])
                continue;
            const char *rest = startswith(line, fields[i].key);
            if (!rest || (*rest != ':' && *rest != ' '))
                continue;

            int r = parse_kernel_value(rest + 1, (uint64_t *) ((char *) destination + fields[i].offset));
            if (r < 0)
                return r;
            seen |= UINT64_C(1) << i;
            break;
        }

    for (size_t i = 0; i < n_fields; i++)
        if (fields[i].required && !(seen & UINT64_C(1) << i))
            return -ENODATA;
    return 0;
}
