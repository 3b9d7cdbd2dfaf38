/* The regular expressions that `memctl import` translates. */
#include "fuzz.h"
#include "import/regex.h"

void fuzz_one(const char *data, size_t size) {
    char patterns[1024];

    int r = regex_to_patterns(data, patterns, sizeof patterns);
    require(r == 0 || r == -EINVAL || r == -EOPNOTSUPP || r == -E2BIG || r == -ENAMETOOLONG);
    require(r < 0 || strlen(patterns) < sizeof patterns);
}
