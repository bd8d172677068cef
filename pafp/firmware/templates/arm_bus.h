/* $mark
 * What the host sends the boards, and how it reads their statuses. */
#ifndef ARM_BUS_H
#define ARM_BUS_H

#include "arm_mail.h"
#include "arm_supervisor.h"

enum { ARM_SET_GAINS, ARM_SET_PAYLOAD };
#define ARM_GAIN_STEPS 4096 /* in a factor of 1, on the wire */

typedef struct {
    unsigned link, state, cause;
    unsigned counter; /* its lowest nine bits */
} arm_status;

/* Send it once a period, and count up by one. Its arrival is every board's tick. */
static inline void arm_sync_frame(arm_frame *frame, uint16_t counter, unsigned mode)
{
    arm_pack_word(frame, ARM_FIRST_ID, 0, ARM_SIGNATURE << 8 | mode, counter);
}

/* After the sync of `counter`, send each joint's set point for ARM_AHEAD periods later. */
static inline void arm_set_point_frames(
    arm_frame frames[ARM_SET_POINT_FRAMES], unsigned joint, uint16_t counter,
    const arm_set_point *p)
{
    const arm_real values[] = {p->aim_q,   p->aim_qd,   p->aim_qdd,        p->lead_q,
                               p->lead_qd, p->lead_qdd, p->friction_speed, p->inertia};
    arm_pack(
        frames, ARM_SET_POINT_ID(joint), values, ARM_SET_POINT_VALUES,
        (uint16_t)(counter + ARM_AHEAD));
}

/* Factors on a joint's exported gains. Returns 0, and no frame, if they are out of bounds. */
static inline int arm_gains_frame(
    arm_frame *frame, unsigned joint, arm_real stiffness, arm_real damping)
{
    uint32_t word;
    if (!arm_gains_allowed(stiffness, damping)) return 0;
    word = (uint32_t)(stiffness * ARM_GAIN_STEPS) << 16 | (uint32_t)(damping * ARM_GAIN_STEPS);
    arm_pack_word(frame, ARM_SETTING_ID, ARM_SIGNATURE, word, (uint16_t)(joint << 1));
    return 1;
}

/* Kilograms at the tip, besides the model's. Returns 0, and no frame, if they are too many. */
static inline int arm_payload_frame(arm_frame *frame, arm_real mass)
{
    if (!arm_payload_allowed(mass)) return 0;
    arm_pack_word(frame, ARM_SETTING_ID, ARM_SIGNATURE, arm_bits((float)mass), ARM_SET_PAYLOAD);
    return 1;
}

/* Returns 0 unless the frame is a sound status of this export. */
static inline int arm_read_status(const arm_frame *frame, arm_status *status)
{
    status->link = frame->id - ARM_STATUS_ID(0);
    if (status->link >= ARM_LINKS || !arm_sound_word(frame, ARM_SIGNATURE)) return 0;
    status->counter = arm_tag(frame) & ARM_STATUS_COUNTER;
    status->state = arm_tag(frame) >> 9 & 7u;
    status->cause = arm_tag(frame) >> 12;
    return 1;
}

#endif
