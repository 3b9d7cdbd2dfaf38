#include "recording/delta.h"

/* A tag is twice the distance from the last field that differed, and this if the difference is in KiB. */
#define TAG_KIB 1

void encode_bytes(Encoder *e, const void *data, size_t size) {
    if (size > (size_t) (e->end - e->at))
        e->overflow = true;
    else
        e->at = mempcpy(e->at, data, size);
}

void encode_number(Encoder *e, uint64_t value) {
    do {
        if (e->at == e->end) {
            e->overflow = true;
            return;
        }
        *e->at++ = (uint8_t) (value % 128 + (value >= 128 ? 128 : 0));
        value /= 128;
    } while (value > 0);
}

uint64_t decode_number(Decoder *d) {
    uint64_t value = 0;

    for (unsigned shift = 0; shift < 64 && d->at < d->end; shift += 7) {
        value |= (uint64_t) (*d->at % 128) << shift;
        if (*d->at++ < 128)
            return value;
    }
    d->failed = true;
    return 0;
}

static uint64_t load(const Field *f, const char *p) {
    bool is_signed = f->kind == FIELD_SIGNED;
    union {
        uint16_t u16;
        uint32_t u32;
        uint64_t u64;
    } v;

    switch (f->size) {
    case 1:
        return (uint8_t) *p;
    case 2:
        memcpy(&v, p, 2);
        return is_signed ? (uint64_t) (int16_t) v.u16 : v.u16;
    case 4:
        memcpy(&v, p, 4);
        return is_signed ? (uint64_t) (int32_t) v.u32 : v.u32;
    default:
        memcpy(&v, p, 8);
        return v.u64;
    }
}

static void store(const Field *f, char *p, uint64_t value) {
    if (f->size == 1)
        *p = (char) value;
    else if (f->size == 2)
        memcpy(p, &(uint16_t){ (uint16_t) value }, 2);
    else if (f->size == 4)
        memcpy(p, &(uint32_t){ (uint32_t) value }, 4);
    else
        memcpy(p, &value, 8);
}

/* *distance counts the fields since the last that differed. */
static void encode_fields(Encoder *e, const Field *layout, const char *now, const char *before,
                          uint64_t *distance) {
    for (const Field *f = layout; f->kind != FIELD_END; f++) {
        const char *a = now + f->offset, *b = before + f->offset;

        if (f->kind == FIELD_STRUCTS) {
            for (size_t i = 0; i < f->limit; i++)
                encode_fields(e, f->layout, a + i * f->size, b + i * f->size, distance);
            continue;
        }

        ++*distance;
        if (f->kind == FIELD_TEXT) {
            if (strncmp(a, b, f->size) == 0)
                continue;
            encode_number(e, *distance * 2);
            encode_number(e, strnlen(a, f->size - 1));
            encode_bytes(e, a, strnlen(a, f->size - 1));
        } else {
            int64_t difference = (int64_t) (load(f, a) - load(f, b));
            bool in_kib = difference % 1024 == 0;

            if (difference == 0)
                continue;
            difference = in_kib ? difference / 1024 : difference;
            encode_number(e, *distance * 2 + (in_kib ? TAG_KIB : 0));
            encode_number(e, difference < 0 ? ~((uint64_t) difference * 2) : (uint64_t) difference * 2);
        }
        *distance = 0;
    }
}

bool delta_encode(Encoder *e, const Field *layout, const void *now, const void *before) {
    const uint8_t *start = e->at;
    uint64_t distance = 0;

    encode_fields(e, layout, now, before, &distance);
    bool differs = e->at != start;
    encode_number(e, 0);
    return differs;
}

static void decode_field(Decoder *d, const Field *f, char *p, bool in_kib) {
    uint64_t number = decode_number(d);

    if (f->kind == FIELD_TEXT) {
        if (number >= f->size || number > (size_t) (d->end - d->at)) {
            d->failed = true;
            return;
        }
        *(char *) mempcpy(p, d->at, (size_t) number) = 0;
        d->at += number;
        return;
    }

    uint64_t value = load(f, p) + (number % 2 ? ~(number / 2) : number / 2) * (in_kib ? 1024 : 1);
    if (f->limit != 0 && value >= f->limit)
        d->failed = true;
    else
        store(f, p, value);
}

/* *tag is that of the next field that differs, less the fields that have been passed. */
static void decode_fields(Decoder *d, const Field *layout, char *value, uint64_t *tag) {
    for (const Field *f = layout; f->kind != FIELD_END && *tag >= 2; f++)
        if (f->kind == FIELD_STRUCTS)
            for (size_t i = 0; i < f->limit; i++)
                decode_fields(d, f->layout, value + f->offset + i * f->size, tag);
        else if ((*tag -= 2) < 2) {
            decode_field(d, f, value + f->offset, *tag == TAG_KIB);
            *tag = decode_number(d);
        }
}

void delta_decode(Decoder *d, const Field *layout, void *value) {
    uint64_t tag = decode_number(d);

    decode_fields(d, layout, value, &tag);
    d->failed |= tag != 0;
}
