/* Structs as the differences from an earlier value, in bytes that are the same on every architecture.
 * Allocates nothing. docs/recording-format.md describes the encoding. */
#pragma once

#include "base/macro.h"

typedef enum FieldKind {
    FIELD_END,
    FIELD_UNSIGNED,
    FIELD_SIGNED,
    FIELD_TEXT,
    FIELD_STRUCTS,
} FieldKind;

/* A layout is an array of these that ends with a zeroed one. */
typedef struct Field {
    uint16_t offset, size; /* the second of one element, for FIELD_STRUCTS */
    uint16_t limit;        /* what a number is less than, or 0 for any; or else the number of structs */
    uint8_t kind;
    const struct Field *layout;
} Field;

typedef struct Encoder {
    uint8_t *at, *end;
    bool overflow;
} Encoder;

typedef struct Decoder {
    const uint8_t *at, *end;
    bool failed;
} Decoder;

void encode_bytes(Encoder *encoder, const void *data, size_t size);
void encode_number(Encoder *encoder, uint64_t value);
uint64_t decode_number(Decoder *decoder);

/* Returns whether any field differs. */
bool delta_encode(Encoder *encoder, const Field *layout, const void *now, const void *before);
/* Turns the earlier value into the later one. */
void delta_decode(Decoder *decoder, const Field *layout, void *value);
