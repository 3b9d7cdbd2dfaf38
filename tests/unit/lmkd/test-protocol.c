#include <arpa/inet.h>

#include "api/socket-protocol.h"
#include "unit.h"

static Request request;

static int parse_words(const int32_t *words, size_t size, size_t stray) {
    uint32_t data[32] = { 0 };

    for (size_t i = 0; i < size / 4; i++)
        data[i] = htonl((uint32_t) words[i]);
    return request_parse(data, size + stray, 16384, &request);
}

#define PARSE(...) parse_words((const int32_t[]){ __VA_ARGS__ }, sizeof((const int32_t[]){ __VA_ARGS__ }), 0)

START_TEST(each_command_takes_only_its_lengths) {
    /* Bit n is set if n arguments are right. */
    static const uint32_t lengths[] = {
        [LMK_TARGET] = 0x1555,     [LMK_PROCPRIO] = 1 << 3 | 1 << 4 | 1 << 5,
        [LMK_PROCREMOVE] = 1 << 1, [LMK_PROCPURGE] = 1,
        [LMK_GETKILLCNT] = 1 << 2, [LMK_SUBSCRIBE] = 1 << 1,
        [LMK_UPDATE_PROPS] = 1,    [LMK_START_MONITORING] = 1,
        [LMK_BOOT_COMPLETED] = 1,  [LMK_PROCS_PRIO] = 1 << 4 | 1 << 8 | 1 << 12 | 1 << 5 | 1 << 10 | 1 << 15,
        [LMK_PROCS_PRIO + 1] = 0,
    };

    for (int32_t command = 0; command < (int32_t) ELEMENTSOF(lengths); command++)
        for (size_t n = 0; n < 24; n++)
            for (size_t stray = 0; stray < 4; stray += 3) {
                const int32_t words[32] = { command };
                bool accepted = parse_words(words, 4 + 4 * n, stray) == 0;
                ck_assert_msg(accepted == (lengths[command] >> n & 1), "command %d with %zu arguments",
                              command, n);
            }
    ck_assert_int_eq(request_parse("\0\0\0", 3, 4096, &request), -EBADMSG);
    ck_assert_int_eq(PARSE(-1), -EOPNOTSUPP);
}

START_TEST(targets_are_in_pages) {
    ck_assert_int_eq(PARSE(LMK_TARGET, 64, 900, -1, 0), 0);
    ck_assert(request.levels.n == 2 && request.levels.levels[0].bytes == MIB &&
              request.levels.levels[0].score == 900);
    ck_assert_uint_eq(request.levels.levels[1].bytes, 0);
}

START_TEST(batches_of_both_widths) {
    ck_assert_int_eq(PARSE(LMK_PROCS_PRIO, 1, 2, 3, 0, 5, 6, -7, 1), 0);
    const Priority *second = &request.priorities[1];
    ck_assert(request.n_priorities == 2 && second->pid == 5 && second->score == -7 && second->type == 1 &&
              !second->for_lmkd_only);
    ck_assert_int_eq(PARSE(LMK_PROCS_PRIO, 1, 2, 3, 0, 0, 5, 6, -7, 0, 1), 0);
    ck_assert(request.n_priorities == 2 && second->pid == 5 && second->uid == 6 && second->for_lmkd_only);
}

START_TEST(statistics_are_at_androids_offsets) {
    _cleanup_(record_done) Record kill = { 0 };
    char long_name[200] = { 0 };

    ck_assert_int_eq(
        record_parse(
            &kill,
            "name=s:app uid=u:10001 score=i:-800 min_score=i:201 reason=s:LOW_MEM_AND_SWAP swap_bytes=t:7 "
            "free_bytes=t:4096 free_swap_bytes=t:8192 thrashing=u:31 max_thrashing=u:45"),
        0);
    for (int version = 16; version <= 17; version++) {
        const Packet p = packet_statistics(&kill, version);
        const uint8_t *uid = p.data + (version == 17 ? 68 : 52);
        const int32_t expected[] = { 10001, -800, 201, 4, 8, 3, 31, 45 };

        ck_assert_uint_eq(p.size, (version == 17 ? 103 : 87) + 3);
        ck_assert_int_eq(packet_word(uid - 16, 1), 7);
        for (size_t i = 0; i < ELEMENTSOF(expected); i++)
            ck_assert_int_eq(packet_word(uid, i), expected[i]);
        ck_assert_mem_eq(uid + 32, "\0\3app", 6);
    }

    record_set_string(&kill, "name", memset(long_name, 'x', sizeof long_name - 1));
    record_set_string(&kill, "reason", "MINFREE");
    const Packet p = packet_statistics(&kill, 17);
    ck_assert_uint_eq(p.size, 103 + 127);
    ck_assert_int_eq(packet_word(p.data, 88 / 4), -1);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, each_command_takes_only_its_lengths);
    tcase_add_test(tests, targets_are_in_pages);
    tcase_add_test(tests, batches_of_both_widths);
    tcase_add_test(tests, statistics_are_at_androids_offsets);
}
