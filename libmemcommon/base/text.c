#include "base/text.h"

#include <ctype.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/fileio.h"

#define CONFIG_SIZE_MAX MIB
#define DISTANCE_NAME_MAX 96

int problem_set(Problem *problem, int error, const char *format, ...) {
    char raw[sizeof problem->text];
    va_list arguments;

    if (problem->text[0])
        return error;

    va_start(arguments, format);
    errno = -error;
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    text_sanitize(problem->text, sizeof problem->text, raw);
    return error;
}

static bool is_harmless(uint32_t c) {
    return c >= 0x20 && !(c >= 0x7f && c <= 0x9f) && c <= 0x10ffff &&
           !(c >= 0xd800 && c <= 0xdfff) &&                                /* surrogates */
           !(c >= 0xfdd0 && c <= 0xfdef) && (c & 0xfffe) != 0xfffe &&      /* sd-bus refuses noncharacters */
           !(c >= 0x2028 && c <= 0x202e) && !(c >= 0x2066 && c <= 0x2069); /* line breaks, text direction */
}

/* Returns the length of the character at p, or 0 if it is invalid or not harmless. */
static size_t harmless_length(const unsigned char *p) {
    static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
    size_t n = p[0] < 0x80 ? 1 : p[0] >> 5 == 0x6 ? 2 : p[0] >> 4 == 0xe ? 3 : p[0] >> 3 == 0x1e ? 4 : 0;

    if (n == 0)
        return 0;

    uint32_t c = n == 1 ? p[0] : p[0] & (0xffU >> (n + 1));
    for (size_t i = 1; i < n; i++) {
        if (p[i] >> 6 != 0x2)
            return 0;
        c = c << 6 | (p[i] & 0x3fU);
    }
    return c >= least[n] && is_harmless(c) ? n : 0;
}

void text_sanitize(char *to, size_t size, const char *from) {
    const unsigned char *p = (const unsigned char *) from;
    size_t used = 0;

    while (*p) {
        size_t n = harmless_length(p);
        if (used + (n > 0 ? n : 4) >= size)
            break;
        if (n > 0) {
            memcpy(to + used, p, n);
            used += n;
            p += n;
        } else
            used += (size_t) snprintf(to + used, size - used, "\\x%02x", *p++);
    }
    to[used] = 0;
}

static size_t put_utf8(char *to, uint32_t c) {
    static const unsigned char lead[] = { 0, 0, 0xc0, 0xe0, 0xf0 };
    size_t n = c < 0x80 ? 1 : c < 0x800 ? 2 : c < 0x10000 ? 3 : 4;

    for (size_t i = n - 1; i > 0; i--, c >>= 6)
        to[i] = (char) (0x80 | (c & 0x3f));
    to[0] = (char) (lead[n] | c);
    return n;
}

static uint32_t utf16_unit(const unsigned char *p, bool big_endian) {
    return big_endian ? (uint32_t) p[0] << 8 | p[1] : (uint32_t) p[1] << 8 | p[0];
}

/* Done here because small images leave out iconv's modules. */
static ssize_t utf16_to_utf8(char *to, const unsigned char *from, size_t size, bool big_endian) {
    size_t used = 0;

    if (size % 2 != 0)
        return -EILSEQ;
    for (size_t i = 0; i < size; i += 2) {
        uint32_t c = utf16_unit(from + i, big_endian);
        if (c >= 0xd800 && c <= 0xdfff) {
            i += 2;
            uint32_t low = i < size ? utf16_unit(from + i, big_endian) : 0;
            if (c > 0xdbff || low < 0xdc00 || low > 0xdfff)
                return -EILSEQ;
            c = 0x10000 + ((c - 0xd800) << 10) + (low - 0xdc00);
        }
        used += put_utf8(to + used, c);
    }
    return (ssize_t) used;
}

int text_decode(const char *name, const char *data, size_t size, char **ret, Problem *problem) {
    const unsigned char *bytes = (const unsigned char *) data;
    _cleanup_free_ char *text = calloc(size * 2 + 1, 1);
    size_t used = 0;
    unsigned line = 1;

    if (!text)
        return problem_set(problem, -ENOMEM, "%s: %m", name);

    /* Without a mark, UTF-16 shows in the zero half of its first character. */
    bool little = size >= 2 && ((bytes[0] == 0xff && bytes[1] == 0xfe) || (bytes[0] != 0 && bytes[1] == 0));
    bool big = size >= 2 && ((bytes[0] == 0xfe && bytes[1] == 0xff) || (bytes[0] == 0 && bytes[1] != 0));
    if (little || big) {
        ssize_t n = utf16_to_utf8(text, bytes, size, big);
        if (n < 0)
            return problem_set(problem, -EILSEQ, "%s: broken UTF-16; save the file as UTF-8", name);
        size = (size_t) n;
    } else
        memcpy(text, data, size);

    for (size_t i = 0; i < size; i++) {
        /* Files that were joined with cat have a mark at the start of a later line too. */
        if ((used == 0 || text[used - 1] == '\n') && startswith(text + i, "\xef\xbb\xbf")) {
            i += 2;
            continue;
        }
        if (text[i] == 0)
            return problem_set(problem, -EILSEQ, "%s:%u: a NUL byte; this is not UTF-8 or UTF-16 text", name,
                               line);
        if (text[i] == '\r' && text[i + 1] == '\n')
            continue;
        text[used] = text[i] == '\r' ? '\n' : text[i];
        line += text[used++] == '\n';
    }
    text[used] = 0;
    *ret = TAKE_PTR(text);
    return 0;
}

int text_load(const char *path, char **ret, Problem *problem) {
    _cleanup_free_ char *data = NULL;
    size_t size;

    int r = read_file_alloc(path, CONFIG_SIZE_MAX, &data, &size);
    if (r == -EFBIG)
        return problem_set(problem, r, "%s: the file is larger than 1 MiB", path);
    if (r == -EBADFD)
        return problem_set(problem, r, "%s: not a regular file", path);
    if (r < 0)
        return problem_set(problem, r, "%s: %m", path);
    return text_decode(path, data, size, ret, problem);
}

int text_check_program(const char *path, size_t size, Problem *problem) {
    char clean[PATH_MAX];

    text_sanitize(clean, MIN(size, sizeof clean), path);
    if (path[0] != '/' || !streq(clean, path))
        return problem_set(problem, -EINVAL, "'%s' is not an absolute path of under %zu bytes of plain text",
                           path, size);
    if (access(path, X_OK) < 0)
        problem_set(problem, negative_errno(), "'%s' cannot be run now: %m", path);
    return 0;
}

unsigned text_distance(const char *a, const char *b) {
    size_t n = strnlen(a, DISTANCE_NAME_MAX), m = strnlen(b, DISTANCE_NAME_MAX);
    unsigned row[DISTANCE_NAME_MAX + 1];

    for (size_t j = 0; j <= m; j++)
        row[j] = (unsigned) j;
    for (size_t i = 1; i <= n; i++) {
        unsigned diagonal = row[0]++;
        for (size_t j = 1; j <= m; j++) {
            unsigned change =
                diagonal + (tolower((unsigned char) a[i - 1]) != tolower((unsigned char) b[j - 1]));
            diagonal = row[j];
            row[j] = MIN(change, MIN(row[j], row[j - 1]) + 1);
        }
    }
    return row[m];
}

const char *text_nearest(const char *name, const char *const *names, size_t n, size_t stride,
                         unsigned slips_max) {
    const char *nearest = NULL;
    unsigned least = UINT_MAX;

    for (; n > 0 && *names; n--, names = (const void *) ((const char *) names + stride)) {
        unsigned distance = text_distance(name, *names);

        if (distance < least) {
            least = distance;
            nearest = *names;
        }
    }
    if (nearest && slips_max != SLIPS_ANY && least > MIN(slips_max, strlen(nearest) - 1))
        return NULL;
    return nearest;
}

bool text_matches_any(const char *patterns, const char *separators, const char *text) {
    char pattern[NAME_MAX + 1];

    for (const char *p = patterns; *(p += strspn(p, " \t"));) {
        size_t n = strcspn(p, separators), length = n;

        while (length > 0 && isblank((unsigned char) p[length - 1]))
            length--;
        string_copy(pattern, MIN(sizeof pattern, length + 1), p);
        if (length > 0 && fnmatch(pattern, text, FNM_NOESCAPE) == 0)
            return true;
        p += n + (p[n] != 0);
    }
    return false;
}

uint64_t text_hash(const char *text) {
    uint64_t hash = UINT64_C(14695981039346656037);

    for (const char *p = text; *p; p++)
        hash = (hash ^ (unsigned char) *p) * UINT64_C(1099511628211);
    return hash;
}
