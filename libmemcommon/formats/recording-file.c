#include "formats/recording-file.h"

#include "base/array.h"

/* A transfer in text mode damages the line ending. The version follows, as one byte. */
#define MAGIC "MWREC\r\n"
#define MAGIC_SIZE (sizeof MAGIC - 1)
#define RECORD_SIZE_MAX (64 * KIB)

#define CRC_BIT(c) ((c) >> 1 ^ ((c) % 2 ? 0xedb88320U : 0))
#define CRC_NIBBLE(n) CRC_BIT(CRC_BIT(CRC_BIT(CRC_BIT(n##U))))

uint32_t crc32_of(const void *data, size_t size) {
    static const uint32_t table[16] = {
        CRC_NIBBLE(0),  CRC_NIBBLE(1),  CRC_NIBBLE(2),  CRC_NIBBLE(3),  CRC_NIBBLE(4),  CRC_NIBBLE(5),
        CRC_NIBBLE(6),  CRC_NIBBLE(7),  CRC_NIBBLE(8),  CRC_NIBBLE(9),  CRC_NIBBLE(10), CRC_NIBBLE(11),
        CRC_NIBBLE(12), CRC_NIBBLE(13), CRC_NIBBLE(14), CRC_NIBBLE(15),
    };
    const uint8_t *bytes = data;
    uint32_t crc = UINT32_MAX;

    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ table[crc % 16];
        crc = crc >> 4 ^ table[crc % 16];
    }
    return ~crc;
}

static void put_number(uint8_t *to, uint32_t value, size_t size) {
    for (size_t i = 0; i < size; i++)
        to[i] = (uint8_t) (value >> 8 * i);
}

static uint32_t get_number(const uint8_t *from, size_t size) {
    uint32_t value = 0;

    for (size_t i = 0; i < size; i++)
        value |= (uint32_t) from[i] << 8 * i;
    return value;
}

/* Without it, a damaged length would look like a file that was cut short. */
static uint8_t check_head(const uint8_t *frame) {
    return (uint8_t) crc32_of(frame, FRAME_HEAD_SIZE - 1);
}

size_t frame_seal(uint8_t *frame, FrameType type, size_t payload_size) {
    size_t size = FRAME_HEAD_SIZE + payload_size;

    frame[0] = (uint8_t) type;
    put_number(frame + 1, (uint32_t) payload_size, 3);
    frame[4] = check_head(frame);
    put_number(frame + size, crc32_of(frame, size), FRAME_TAIL_SIZE);
    return size + FRAME_TAIL_SIZE;
}

void recording_write_header(FILE *f) {
    fputs(MAGIC, f);
    fputc(RECORDING_VERSION, f);
}

int recording_write_frame(FILE *f, FrameType type, const Record *record) {
    _cleanup_free_ char *line = NULL;

    int r = record ? record_format(record, &line) : 0;
    if (r < 0)
        return r;

    size_t size = line ? strlen(line) : 0;
    if (size > RECORD_SIZE_MAX)
        return -E2BIG;
    _cleanup_free_ uint8_t *frame = malloc(FRAME_HEAD_SIZE + size + FRAME_TAIL_SIZE);
    if (!frame)
        return -ENOMEM;
    memcpy(frame + FRAME_HEAD_SIZE, line ?: "", size);
    return fwrite(frame, frame_seal(frame, type, size), 1, f) == 1 ? 0 : negative_errno();
}

/* A program can put its whole command line into argv[0], and a recording gets passed on. */
int recording_write_kill(FILE *f, const Record *kill) {
    _cleanup_free_ RecordField *fields = calloc(kill->n + 1, sizeof(RecordField));
    Record kept = { fields, .failed = !fields || kill->failed };

    for (size_t i = 0; fields && i < kill->n; i++)
        if (!streq(kill->fields[i].key, "argv0"))
            fields[kept.n++] = kill->fields[i];
    return recording_write_frame(f, FRAME_KILL, &kept);
}

/* Returns the size of the frame, 0 if the file ends within it, or -EBADMSG. */
static int check_frame(const uint8_t *frame, size_t left, size_t before_zeros) {
    if (left < FRAME_HEAD_SIZE)
        return 0;
    if (frame[4] != check_head(frame))
        return before_zeros < FRAME_HEAD_SIZE ? 0 : -EBADMSG;

    size_t size = FRAME_HEAD_SIZE + get_number(frame + 1, 3);
    if (left < size + FRAME_TAIL_SIZE)
        return 0;
    if (get_number(frame + size, FRAME_TAIL_SIZE) != crc32_of(frame, size))
        return before_zeros < size + FRAME_TAIL_SIZE ? 0 : -EBADMSG;
    return (int) (size + FRAME_TAIL_SIZE);
}

int recording_split(const char *name, const void *data, size_t size, Frame **ret, size_t *ret_n,
                    Problem *problem) {
    _cleanup_free_ Frame *frames = NULL;
    const uint8_t *bytes = data;
    size_t n = 0, written = size;

    if (size <= MAGIC_SIZE || memcmp(data, MAGIC, MAGIC_SIZE) != 0)
        return problem_set(problem, -EBADMSG, "%s: %s", name,
                           size == 0                                         ? "the file is empty"
                           : memcmp(data, MAGIC, MIN(size, MAGIC_SIZE)) == 0 ? "it is cut short in its header"
                           : size > 5 && memcmp(data, MAGIC, 5) == 0
                               ? "it was damaged by a transfer in text mode"
                               : "this is not a recording of lmkd's");
    if (bytes[MAGIC_SIZE] != RECORDING_VERSION)
        return problem_set(problem, -EPROTONOSUPPORT,
                           "%s: the recording has format version %u, and this release reads version %u", name,
                           bytes[MAGIC_SIZE], RECORDING_VERSION);

    /* After a power cut, some file systems have zeros for what had not reached the disk. */
    while (written > 0 && bytes[written - 1] == 0)
        written--;

    for (size_t at = MAGIC_SIZE + 1; at < written;) {
        if (n > 0 && frames[n - 1].type == FRAME_END)
            return problem_set(problem, -EBADMSG,
                               "%s: there is more data after the recording's end, at byte %zu", name, at);

        int r = check_frame(bytes + at, size - at, written - at);
        if (r < 0)
            return problem_set(problem, r, "%s: the recording is damaged: the checksum at byte %zu is wrong",
                               name, at);
        if (r == 0)
            break;

        Frame *frame = ARRAY_APPEND(frames, n);
        if (!frame)
            return problem_set(problem, -ENOMEM, "%s: %m", name);
        *frame = (Frame){ bytes[at], bytes + at + FRAME_HEAD_SIZE,
                          (size_t) r - FRAME_HEAD_SIZE - FRAME_TAIL_SIZE };
        at += (size_t) r;
    }
    *ret = TAKE_PTR(frames);
    *ret_n = n;
    return 0;
}

int frame_get_record(const Frame *frame, Record *ret) {
    _cleanup_(record_done) Record raw = { 0 };

    if (frame->size > RECORD_SIZE_MAX)
        return -EBADMSG;
    _cleanup_free_ char *line = strndup((const char *) frame->payload, frame->size);
    int r = line ? record_parse(&raw, line) : -ENOMEM;
    if (r < 0)
        return r;

    FOREACH_ARRAY(field, raw.fields, raw.n)
        if (field->type == 's')
            record_set_string(ret, field->key, field->string);
    record_merge(ret, &raw);
    return ret->failed ? -ENOMEM : 0;
}
