/* Regular expressions, against the C library's, and the lists that they stand in. */
#include <regex.h>

#include "base/bounded-regex.h"
#include "config/patterns.h"
#include "unit.h"

static unsigned seed = 1;

static void join_random(char *ret, size_t size, const char *const *parts, size_t n_parts, int most) {
    size_t n = 0;

    ret[0] = 0;
    for (int left = rand_r(&seed) % (most + 1); left > 0; left--)
        n += (size_t) snprintf(ret + n, size - n, "%s", parts[(size_t) rand_r(&seed) % n_parts]);
}

START_TEST(random_expressions_match_what_the_c_library_matches) {
    static const char *const parts[] = { "a",    "b",     "/",    ".",   "(",   "(",           ")",    ")",
                                         "|",    "*",     "+",    "?",   "{2}", "{1,2}",       "{2,}", "[ab]",
                                         "[^a]", "[a-c]", "[]a]", "\\.", "\\w", "[[:digit:]b]" };
    static const char *const letters[] = { "a", "a", "b", "b", "c", "/", ".", "1", "]" };
    unsigned compared = 0, matched = 0;

    for (int round = 0; round < 20000; round++) {
        char body[128], expression[160], subject[16];
        const char *fault;
        regex_t theirs;

        join_random(body, sizeof body, parts, ELEMENTSOF(parts), 7);
        snprintf(expression, sizeof expression, "%s%s%s", round & 1 ? "^" : "", body, round & 2 ? "$" : "");
        if (regex_check(expression, &fault) < 0 ||
            regcomp(&theirs, expression, REG_EXTENDED | REG_NOSUB) != 0)
            continue;

        for (int i = 0; i < 8; i++, compared++) {
            join_random(subject, sizeof subject, letters, ELEMENTSOF(letters), 6);

            bool ours = regex_matches(expression, subject);
            if (ours != (regexec(&theirs, subject, 0, NULL, 0) == 0))
                ck_abort_msg("'%s' on '%s' gives %d", expression, subject, ours);
            matched += ours;
        }
        regfree(&theirs);
    }
    ck_assert(matched > 5000 && compared - matched > 5000);
}

START_TEST(anchors_and_word_boundaries) {
    ck_assert(regex_matches("(^|/)(init|X)$", "X") && regex_matches("(^|/)(init|X)$", "/sbin/init"));
    ck_assert(!regex_matches("(^|/)(init|X)$", "xinit") && !regex_matches("(^|/)(init|X)$", "Xorg"));
    ck_assert(regex_matches("\\<java\\>", "a java b") && !regex_matches("\\bjava\\b", "javac"));
    ck_assert(regex_matches("^(ollama|python[0-9.]*)$", "python3.11"));
}

START_TEST(what_is_malformed_or_out_of_bounds_is_refused) {
    static const char *const malformed[] = { "(a", "[a",    "[[:alpha", "[[:nope:]]", "a\\",
                                             "*a", "[z-a]", "a{2,1}",   "a{" };
    static const char *const too_much[] = { "((a{9}){9}){9}", "((ab)+c)*", "a{256}", "(a)\\1",
                                            "(((((((((a)))))))))" };
    const char *fault;

    FOREACH_ARRAY(each, malformed, ELEMENTSOF(malformed))
        ck_assert_msg(regex_check(*each, &fault) == -EINVAL && !regex_matches(*each, "a"), "%s", *each);
    FOREACH_ARRAY(each, too_much, ELEMENTSOF(too_much))
        ck_assert_msg(regex_check(*each, &fault) == -E2BIG && !regex_matches(*each, "a"), "%s", *each);
}

START_TEST(an_expression_that_would_backtrack_for_ever_ends) {
    char subject[2 * REGEX_SUBJECT_MAX] = "";

    memset(subject, 'a', sizeof subject - 1);
    ck_assert(!regex_matches("^(a+|aa)*b", subject));
    ck_assert(regex_matches("^(a+|aa)*$", subject));
}

START_TEST(a_list_has_names_expressions_users_and_command_lines) {
    const char *list =
        "Web Content , (sd-pam),^(a|b){1,2}[,]$, USER: 7,cmdline:*--type=x *,cmdline:-jar (p|q),z*";

    FOREACH_ARRAY(name, ((const char *[]){ "Web Content", "(sd-pam)", "ab,", "zsh" }), 4)
        ck_assert_msg(patterns_match(list, PATTERN_NAME, *name), "%s", *name);
    FOREACH_ARRAY(name, ((const char *[]){ "sd-pam", "aba,", "7", "-jar p" }), 4)
        ck_assert_msg(!patterns_match(list, PATTERN_NAME, *name), "%s", *name);
    ck_assert(patterns_match(list, PATTERN_USER, "7") && !patterns_match(list, PATTERN_USER, "70"));
    ck_assert(patterns_match(list, PATTERN_COMMAND_LINE, "/usr/bin/b --type=x --more"));
    ck_assert(patterns_match(list, PATTERN_COMMAND_LINE, "java -jar q.jar"));
    ck_assert(!patterns_match(list, PATTERN_COMMAND_LINE, "zsh"));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, random_expressions_match_what_the_c_library_matches);
    tcase_add_test(tests, anchors_and_word_boundaries);
    tcase_add_test(tests, what_is_malformed_or_out_of_bounds_is_refused);
    tcase_add_test(tests, an_expression_that_would_backtrack_for_ever_ends);
    tcase_add_test(tests, a_list_has_names_expressions_users_and_command_lines);
}
