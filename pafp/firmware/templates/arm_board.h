/* $mark
 * What every joint's board does around its module: the sync, set points and supervision. */
#ifndef ARM_BOARD_H
#define ARM_BOARD_H

#include "arm_bus.h"

#define ARM_HAS_CAUSE(status) ((status)->data[5] > 15)

typedef struct {
    arm_real effort; /* ask this of the drive, as soon as it changes */
    int32_t deadline; /* call work so many microseconds after the tick; any call may change it */
    arm_supervisor supervisor;

    const arm_input *now; /* of the latest tick, so a board must not be copied */
    arm_input changed; /* that, unless it is its set point as it came */
    arm_real modelled, given; /* the module's last effort, and the joint's */
    arm_input points[ARM_RING];
    uint16_t points_due[ARM_RING]; /* their counters */
    arm_parts parts;
    uint16_t counter; /* of the latest tick */
    unsigned mode, synced, restart, heard, unheard, lost;
} arm_board;

static inline void arm_board_init(arm_board *board, unsigned joint, const arm_limits *limits)
{
    const arm_input none = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    unsigned i;
    arm_supervisor_init(&board->supervisor, joint, limits);
    for (i = 0; i < ARM_RING; i++) {
        board->points[i] = none;
        board->points_due[i] = (uint16_t)(i + 1); /* which never belongs here */
    }
    board->now = board->points;
    board->effort = board->modelled = board->given = 0;
    board->deadline = ARM_NOT_DUE;
    board->parts.next = board->counter = 0;
    board->mode = board->synced = board->restart = board->heard = board->unheard = board->lost = 0;
}

static inline int arm_take_sync(arm_board *board, const arm_frame *frame)
{
    arm_supervisor *s = &board->supervisor;
    const uint16_t counter = arm_tag(frame);
    if (!arm_sound_word(frame, 0)) return 0;
    if (arm_get(frame->data) >> 8 != ARM_SIGNATURE) {
        arm_fault(s, ARM_CAUSE_EXPORT, s->own);
        return 0;
    }
    board->mode = frame->data[0];
    if (board->synced && counter == board->counter) { /* late, so the board has ticked alone */
        board->unheard = 0;
        return 0;
    }
    if (!board->synced || counter != (uint16_t)(board->counter + 1)) {
        if (s->state != ARM_DISABLED) arm_fault(s, ARM_CAUSE_SILENCE, s->own);
        board->counter = (uint16_t)(counter - 1);
        board->synced = board->restart = 1;
    }
    board->heard = 1;
    return 1;
}

/* `joints` has that of each link. */
static inline void arm_take_fault(arm_board *board, const arm_frame *frame, const uint16_t *joints)
{
    arm_status status;
    if (board->mode != ARM_RESET && arm_read_status(frame, &status)) {
        arm_fault(&board->supervisor, status.cause, joints[status.link]);
    }
}

static inline void arm_take_set_point(arm_board *board, unsigned id, const arm_frame *frame)
{
    uint32_t words[ARM_WORDS];
    uint16_t counter;
    arm_input *point;
    if (!arm_collect(&board->parts, id, ARM_SET_POINT_VALUES, frame, words)) return;
    counter = (uint16_t)words[ARM_SET_POINT_VALUES * ARM_VALUE_WORDS];
    if ((uint16_t)(counter - board->counter - 1) >= ARM_RING - 1) return;
    board->points_due[counter % ARM_RING] = counter;
    point = &board->points[counter % ARM_RING];
    point->aim_q = arm_value(words, 0);
    point->aim_qd = arm_value(words, 1);
    point->aim_qdd = arm_value(words, 2);
    point->lead_q = arm_value(words, 3);
    point->lead_qd = arm_value(words, 4);
    point->lead_qdd = arm_value(words, 5);
    point->friction_speed = arm_value(words, 6);
#if ARM_SET_POINT_VALUES > 7
    point->inertia = arm_value(words, 7);
#endif
}

/* What the law gets. Unless the joint runs, that asks for the effort of gravity alone. */
static inline const arm_input *arm_input_at(arm_board *board, uint16_t counter, arm_input *room)
{
    const arm_supervisor *s = &board->supervisor;
    arm_input *input = &board->points[counter % ARM_RING];
    input->q = s->q;
    input->qd = s->qd;
    if (s->state != ARM_RUNNING) {
        const arm_input held = {s->q, 0, s->q, 0, 0, 0, 0, 0, 0, 0};
        *room = held;
    } else if (s->gliding) {
        *room = *input;
        room->aim_q += s->offset;
    } else {
        return input;
    }
    return room;
}

/* Count the period, and supervise it. `silent` says that the model's effort is missing. */
static inline void arm_board_tick(arm_board *board, arm_real q, arm_real qd, int silent)
{
    arm_supervisor *s = &board->supervisor;
    const uint16_t counter = ++board->counter;
    const uint16_t newest = (uint16_t)(counter + ARM_RUNS_AHEAD * ARM_WAIT);
    const arm_input *point = &board->points[counter % ARM_RING];
    arm_real aim;
    const int fresh = board->points_due[newest % ARM_RING] == newest;
    board->points_due[newest % ARM_RING] = (uint16_t)(newest + 1);
    if (!fresh) {
        arm_input *guess = &board->points[newest % ARM_RING];
        *guess = board->points[(uint16_t)(newest - 1) % ARM_RING];
        arm_extrapolate(&guess->aim_q, &guess->aim_qd, guess->aim_qdd);
        board->lost += s->state == ARM_RUNNING;
    }
    if (board->heard) {
        board->heard = board->unheard = 0;
    } else {
        board->lost++;
        board->unheard += board->unheard < ARM_MISSES;
        silent |= board->unheard == ARM_MISSES;
    }
    if (silent && board->mode != ARM_RESET
        && (s->powered || (s->state == ARM_ENABLING && s->elapsed + 2 >= ARM_LISTEN))) {
        arm_fault(s, ARM_CAUSE_SILENCE, s->own);
    }
    aim = point->aim_q;
    if (ARM_AIM_TIME != 0) {
        aim -= (point->aim_qd - point->aim_qdd * (ARM_AIM_TIME / 2)) * ARM_AIM_TIME;
    }
    arm_supervise(s, board->mode, q, qd, board->given, aim, point->aim_qd, fresh, board->lost);
    board->lost = 0;
    board->now = arm_input_at(board, counter, &board->changed);
}

/* Of a status. A joint names its own cause, and passes on that there is another's. */
static inline uint16_t arm_status_tag(const arm_board *board)
{
    const arm_supervisor *s = &board->supervisor;
    unsigned tag = (board->counter & ARM_STATUS_COUNTER) | s->state << 9;
    if (s->cause) tag |= (s->joint == s->own ? s->cause : ARM_CAUSE_OTHER) << 12;
    return (uint16_t)tag;
}

/* `per_effort` is what must be asked of the drive for 1 N m or N. */
static inline void arm_give(arm_board *board, arm_real per_effort)
{
    const arm_supervisor *s = &board->supervisor;
    arm_real effort = board->modelled;
    if (s->state != ARM_RUNNING) effort = s->powered ? effort + arm_holding(s) : 0;
    board->given = arm_clamp(effort, s->limits.effort);
    board->effort = board->given * per_effort;
}

#endif
