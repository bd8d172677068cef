/* $mark
 * Messages between neighbours: their frames, and the mailbox in which they wait.
 *
 * A message is its values as IEEE 754 numbers, then a 16-bit sample counter, then a 16-bit check.
 * All are little-endian. Its frames have consecutive identifiers. The check takes in
 * ARM_SIGNATURE, so no message of another export passes it. */
#ifndef ARM_MAIL_H
#define ARM_MAIL_H

#include "arm_maths.h"

#define ARM_MAX(a, b) ((a) > (b) ? (a) : (b))
#define ARM_VALUES ARM_MAX(ARM_MOTION_VALUES, ARM_WRENCH_VALUES)
#define ARM_WORDS (ARM_VALUES * ARM_VALUE_WORDS + 1)
#define ARM_ROOM (ARM_DEPTH + 1) /* samples under way: one more, for a period that came late */
#define ARM_READY (-0x40000000) /* deadlines: long past, and never */
#define ARM_NOT_DUE INT32_MAX
#define ARM_STATUS_COUNTER 511u /* the bits of a status's tag that count */
#define ARM_SLOTS (ARM_DEPTH + ARM_MAX(ARM_OUTWARD_AGE, ARM_INWARD_AGE) + 1)

typedef union {
#if ARM_VALUE_WORDS == 1
    float value;
    uint32_t bits;
#else
    double value;
    uint64_t bits;
#endif
} arm_wire;

/* The first frames of a message that is coming in. */
typedef struct {
    uint32_t words[(ARM_WORDS - 1) / ARM_FRAME_WORDS * ARM_FRAME_WORDS + 1];
    uint16_t next;
} arm_parts;

/* A child's position, from its status. */
typedef struct {
    arm_real position;
    uint16_t counters[ARM_RING];
    arm_real positions[ARM_RING];
} arm_places;

typedef struct {
    arm_real held[ARM_VALUES]; /* what the steps read */
    arm_real early[ARM_SLOTS][ARM_VALUES]; /* a ring, from the wanted sample on */
    arm_parts parts;
    uint16_t wanted, newest; /* the counter that the next step is due, and that of `held` */
    uint16_t head, reads, started;
    uint8_t arrived; /* 1 if `held` is already the due one */
    uint8_t full[ARM_SLOTS];
} arm_mailbox;

static inline uint32_t arm_mix(uint32_t sum, uint32_t word) { return word + (sum << 7 | sum >> 25); }

static inline uint32_t arm_trailer(uint32_t sum, uint16_t counter)
{
    return (arm_mix(sum, counter) * 0x9E3779B1u & 0xFFFF0000u) | counter;
}

static inline uint16_t arm_length(unsigned words)
{
    const unsigned bytes = 4 * words;
    return (uint16_t)(!ARM_PADDED || bytes <= 24 ? bytes : (bytes + 15) / 16 * 16);
}

#if defined __GNUC__ && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
static inline void arm_put(uint8_t *at, uint32_t word) { __builtin_memcpy(at, &word, 4); }

static inline uint32_t arm_get(const uint8_t *at)
{
    uint32_t word;
    __builtin_memcpy(&word, at, 4);
    return word;
}
#else
static inline void arm_put(uint8_t *at, uint32_t word)
{
    unsigned i;
    for (i = 0; i < 4; i++) at[i] = (uint8_t)(word >> 8 * i);
}

static inline uint32_t arm_get(const uint8_t *at)
{
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}
#endif

static inline uint32_t arm_bits(float value)
{
    union { float value; uint32_t bits; } both;
    both.value = value;
    return both.bits;
}

static inline float arm_float(uint32_t bits)
{
    union { float value; uint32_t bits; } both;
    both.bits = bits;
    return both.value;
}

/* A frame of one word, a 16-bit tag and a check: a sync, a status or a setting. */
static inline void arm_pack_word(
    arm_frame *frame, unsigned id, uint32_t signature, uint32_t word, uint16_t tag)
{
    frame->id = (uint16_t)id;
    frame->length = 8;
    arm_put(frame->data, word);
    arm_put(&frame->data[4], arm_trailer(arm_mix(id ^ signature << 8, word), tag));
}

static inline uint16_t arm_tag(const arm_frame *frame) { return (uint16_t)arm_get(&frame->data[4]); }

static inline int arm_sound_word(const arm_frame *frame, uint32_t signature)
{
    const uint32_t sum = arm_mix(frame->id ^ signature << 8, arm_get(frame->data));
    return frame->length >= 8 && arm_trailer(sum, arm_tag(frame)) == arm_get(&frame->data[4]);
}

/* Fill the frames of one message. */
static inline void arm_pack(
    arm_frame *frames, unsigned id, const arm_real *values, unsigned count, uint16_t counter)
{
    const unsigned last = count * ARM_VALUE_WORDS;
    arm_frame *end = &frames[last / ARM_FRAME_WORDS];
    uint32_t sum = id ^ ARM_SIGNATURE << 8;
    unsigned i;
    for (i = 0; i < last; i++) {
        arm_wire wire;
        uint32_t word;
#if ARM_VALUE_WORDS == 1
        wire.value = (float)values[i];
        word = wire.bits;
#else
        wire.value = values[i / 2];
        word = (uint32_t)(wire.bits >> (i % 2 * 32));
#endif
        sum = arm_mix(sum, word);
        arm_put(&frames[i / ARM_FRAME_WORDS].data[i % ARM_FRAME_WORDS * 4], word);
    }
    for (i = 0; i <= last / ARM_FRAME_WORDS; i++) {
        frames[i].id = (uint16_t)(id + i);
        frames[i].length = arm_length(ARM_FRAME_WORDS);
    }
    arm_put(&end->data[last % ARM_FRAME_WORDS * 4], arm_trailer(sum, counter));
    end->length = arm_length(last % ARM_FRAME_WORDS + 1);
#if ARM_PADDED
    for (i = 0; i <= last / ARM_FRAME_WORDS; i++) {
        unsigned at = 4 * (&frames[i] == end ? last % ARM_FRAME_WORDS + 1 : ARM_FRAME_WORDS);
        for (; at < frames[i].length; at += 4) arm_put(&frames[i].data[at], 0);
    }
#endif
}

static inline void arm_open(arm_mailbox *box)
{
    unsigned i;
    box->wanted = box->newest = box->head = box->reads = box->parts.next = box->started = 0;
    box->arrived = 0;
    for (i = 0; i < ARM_SLOTS; i++) box->full[i] = 0;
}

/* Join the others, who are at this counter. */
static inline void arm_open_at(arm_mailbox *box, uint16_t counter, unsigned age)
{
    arm_open(box);
    box->reads = (uint16_t)age;
    box->wanted = (uint16_t)(counter - age);
}

/* Where a whole message belongs. Nowhere, if it is too early or older than the one held. */
static inline arm_real *arm_place(arm_mailbox *box, uint16_t counter)
{
    const unsigned ahead = (uint16_t)(counter - box->wanted);
    if (!ahead) {
        box->newest = counter;
        box->started = box->arrived = box->full[box->head] = 1;
        return box->held;
    }
    if (ahead < ARM_SLOTS) {
        const unsigned slot = (box->head + ahead) % ARM_SLOTS;
        box->full[slot] = 1;
        return box->early[slot];
    }
    if (box->started && (uint16_t)(box->wanted - counter) < (uint16_t)(box->wanted - box->newest)) {
        box->newest = counter;
        return box->held;
    }
    return 0;
}

/* Take a frame if it is part of the message with this first identifier.
 * Returns 1, and its `words`, if that makes a whole one that passes its check. */
static inline int arm_collect(
    arm_parts *parts, unsigned id, unsigned count, const arm_frame *frame, uint32_t *words)
{
    const unsigned last = count * ARM_VALUE_WORDS, part = frame->id - id;
    const unsigned kept = last - last % ARM_FRAME_WORDS;
    uint32_t sum = id ^ ARM_SIGNATURE << 8;
    unsigned i;
    if (part > last / ARM_FRAME_WORDS || (part != 0 && part != parts->next)) return 0;
    if (kept) parts->next = 0;
    if (part < last / ARM_FRAME_WORDS) {
        uint32_t *first = &parts->words[part * ARM_FRAME_WORDS];
        if (frame->length < 4 * ARM_FRAME_WORDS) return 0;
        for (i = 0; i < ARM_FRAME_WORDS; i++) first[i] = arm_get(&frame->data[4 * i]);
        parts->next = (uint16_t)(part + 1);
        return 0;
    }
    if (frame->length < 4 * (last - kept + 1)) return 0;
    for (i = 0; i != kept; i++) words[i] = parts->words[i];
    for (i = kept; i <= last; i++) words[i] = arm_get(&frame->data[4 * (i - kept)]);
    for (i = 0; i < last; i++) sum = arm_mix(sum, words[i]);
    return arm_trailer(sum, (uint16_t)words[last]) == words[last];
}

static inline arm_real arm_value(const uint32_t *words, unsigned i)
{
    arm_wire wire;
#if ARM_VALUE_WORDS == 1
    wire.bits = words[i];
#else
    wire.bits = words[2 * i] | (uint64_t)words[2 * i + 1] << 32;
#endif
    return (arm_real)wire.value;
}

/* The same into a mailbox. */
static inline int arm_deliver(arm_mailbox *box, unsigned id, unsigned count, const arm_frame *frame)
{
    uint32_t words[ARM_WORDS];
    arm_real *values;
    unsigned i;
    if (!arm_collect(&box->parts, id, count, frame, words)) return 0;
    values = arm_place(box, (uint16_t)words[count * ARM_VALUE_WORDS]);
    for (i = 0; values && i < count; i++) values[i] = arm_value(words, i);
    return 1;
}

/* Whether the message that the next step is due has come. */
static inline int arm_arrived(const arm_mailbox *box) { return box->full[box->head]; }

/* Hold the due message, or else keep the newest one before it. Returns a fault or 0.
 * Until the buffer has its age, the due message is that of the first sample. */
static inline unsigned arm_read(arm_mailbox *box, unsigned count, unsigned age)
{
    const unsigned head = box->head;
    unsigned i;
    if (!box->arrived) {
        if (box->full[head]) {
            for (i = 0; i < count; i++) box->held[i] = box->early[head][i];
            box->newest = box->wanted;
            box->started = box->arrived = 1;
        } else if ((uint16_t)(box->wanted - box->newest) >= ARM_MISSES) {
            box->started = 0;
        }
    }
    if (age && box->reads != age) {
        box->reads++;
    } else {
        box->arrived = box->full[head] = 0;
        box->wanted++;
        box->head = (uint16_t)(head + 1 == ARM_SLOTS ? 0 : head + 1);
    }
    return box->started ? 0 : ARM_FAULT_MISSED;
}

static inline void arm_clear_places(arm_places *places)
{
    unsigned i;
    places->position = 0;
    for (i = 0; i < ARM_RING; i++) places->counters[i] = UINT16_MAX;
}

/* Take that child's status. */
static inline int arm_note_place(arm_places *places, const arm_frame *frame)
{
    const unsigned counter = arm_tag(frame) & ARM_STATUS_COUNTER;
    const arm_real position = (arm_real)arm_float(arm_get(frame->data));
    if (!arm_sound_word(frame, ARM_SIGNATURE)) return 0;
    places->counters[counter % ARM_RING] = (uint16_t)counter;
    places->positions[counter % ARM_RING] = position;
    return 1;
}

static inline int arm_placed(const arm_places *places, uint16_t counter)
{
    return places->counters[counter % ARM_RING] == (counter & ARM_STATUS_COUNTER);
}

/* At that sample, or else at the last for which it came. */
static inline arm_real arm_read_place(arm_places *places, uint16_t counter)
{
    if (arm_placed(places, counter)) places->position = places->positions[counter % ARM_RING];
    places->counters[counter % ARM_RING] = UINT16_MAX;
    return places->position;
}

#endif
