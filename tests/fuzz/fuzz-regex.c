/* A list of patterns as in ro.lmk.prefer, and after a newline the name to match. */
#include "base/bounded-regex.h"
#include "config/patterns.h"
#include "fuzz.h"

void fuzz_one(const char *data, size_t size) {
    _cleanup_free_ char *list = strndup(data, MIN(strcspn(data, "\n"), (size_t) PATTERNS_MAX - 1));
    const char *cursor = list, *fault;
    char name[64];
    Pattern pattern;

    string_copy(name, sizeof name, strchrnul(data, '\n'));
    while (patterns_next(&cursor, &pattern)) {
        int r = regex_check(pattern.text, &fault);

        require(r == 0 ? !fault : (r == -EINVAL || r == -E2BIG) && is_harmless_text(fault));
        require(!regex_matches(pattern.text, name + (name[0] != 0)) || r == 0);
    }
}
