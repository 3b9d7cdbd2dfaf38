/* The outer layer of one of lmkd's recordings: a header, and frames that each carry a checksum.
 * docs/recording-format.md describes the format. */
#pragma once

#include <stdio.h>

#include "base/record.h"
#include "base/text.h"

#define RECORDING_VERSION 1
#define RECORDING_SIZE_MAX (512 * MIB)

/* Where ReadRecording may begin. Any other position is one that it has returned. */
#define RECORDING_FROM_OLDEST UINT64_C(0)
#define RECORDING_FROM_NOW UINT64_C(1)

typedef enum FrameType {
    FRAME_DEVICE = 'D', /* a record */
    FRAME_KILL = 'K',   /* likewise */
    FRAME_SETTINGS = 'S',
    FRAME_STATE = 'P',
    FRAME_TABLE = 'T',
    FRAME_LOOK = 'L',
    FRAME_NOTE = 'N',
    FRAME_GAP = 'G',
    FRAME_END = 'E',
} FrameType;

#define FRAME_HEAD_SIZE 5
#define FRAME_TAIL_SIZE 4

typedef struct Frame {
    FrameType type;
    const uint8_t *payload;
    size_t size;
} Frame;

/* The CRC-32 of zlib and Ethernet. */
uint32_t crc32_of(const void *data, size_t size);

/* Writes the head and the tail round a payload that stands at frame + FRAME_HEAD_SIZE. Returns the size of
 * the whole. Allocates nothing. */
size_t frame_seal(uint8_t *frame, FrameType type, size_t payload_size);

void recording_write_header(FILE *f);
/* record is NULL for a frame without a payload. */
int recording_write_frame(FILE *f, FrameType type, const Record *record);
int recording_write_kill(FILE *f, const Record *kill);

/* Checks a file, and lists its frames as far as they go. They point into data. name is used in messages. */
int recording_split(const char *name, const void *data, size_t size, Frame **ret, size_t *ret_n,
                    Problem *problem);
/* Its strings are fit for a terminal. */
int frame_get_record(const Frame *frame, Record *ret);
