#include "policy/socket-data.h"
#include "unit.h"

START_TEST(x11_news_can_wait_and_a_paste_cannot) {
    enum {
        REPLY = 1,
        PROPERTY_NOTIFY = 28,
        SELECTION_REQUEST = 30
    };
    uint8_t data[96] = { [0] = PROPERTY_NOTIFY, [32] = SELECTION_REQUEST };

    ck_assert(!socket_data_is_request(SOCKET_X11_CLIENT, data, 32, false));
    ck_assert(socket_data_is_request(SOCKET_X11_CLIENT, data, 64, false));

    /* Now the same byte is inside a reply of eight more words. */
    data[0] = REPLY;
    memcpy(data + 4, &(uint32_t){ 8 }, sizeof(uint32_t));
    ck_assert(!socket_data_is_request(SOCKET_X11_CLIENT, data, sizeof data, false));
}

START_TEST(a_bus_signal_can_wait_and_a_call_behind_it_cannot) {
    const uint8_t data[48] = { 'l', 4, 0, 1, [4] = 8, [12] = 3, [32] = 'B', 1, 0, 1 };

    ck_assert(!socket_data_is_request(SOCKET_CLIENT, data, 32, false));
    ck_assert(socket_data_is_request(SOCKET_CLIENT, data, sizeof data, false));
}

START_TEST(a_descriptor_or_a_clients_data_is_a_request) {
    const uint8_t data[16] = { 7 };

    ck_assert(!socket_data_is_request(SOCKET_CLIENT, data, sizeof data, false));
    ck_assert(socket_data_is_request(SOCKET_CLIENT, data, sizeof data, true));
    ck_assert(socket_data_is_request(SOCKET_SERVER, data, 1, false));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, x11_news_can_wait_and_a_paste_cannot);
    tcase_add_test(tests, a_bus_signal_can_wait_and_a_call_behind_it_cannot);
    tcase_add_test(tests, a_descriptor_or_a_clients_data_is_a_request);
}
