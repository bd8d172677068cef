/* $mark
 * One joint's supervisor: it enables the joint, watches it, and stops it. */
#ifndef ARM_SUPERVISOR_H
#define ARM_SUPERVISOR_H

#include "arm_maths.h"

/* What the arm is asked to do. ARM_RUN counts only after another mode has been seen. */
enum {
    ARM_OFF, /* stop, close the brakes, and then give no effort */
    ARM_HOLD, /* stop, close the brakes, and go on holding */
    ARM_RUN, /* enable, and follow the set points */
    ARM_RESET /* as ARM_HOLD, and forget a fault */
};

enum { ARM_DISABLED, ARM_ENABLING, ARM_RUNNING, ARM_STOPPING, ARM_FAULTED };

enum {
    ARM_NO_CAUSE,
    ARM_CAUSE_POSITION, /* beyond its range, or too fast to stop within it */
    ARM_CAUSE_SPEED,
    ARM_CAUSE_FOLLOWING, /* too far from its set point */
    ARM_CAUSE_FROZEN, /* the set point moves, and the encoder does not */
    ARM_CAUSE_JUMP, /* the encoder moved further than the joint can */
    ARM_CAUSE_SATURATION,
    ARM_CAUSE_STALE, /* no set point for ARM_MISSES periods */
    ARM_CAUSE_LOSS, /* too many messages are lost */
    ARM_CAUSE_SILENCE, /* a neighbour, a drive or the sync has fallen silent */
    ARM_CAUSE_NUMBER, /* a reading, a set point or a result is not finite */
    ARM_CAUSE_START, /* on enabling, the set point was missing, moving or too far away */
    ARM_CAUSE_EXPORT, /* the host is from another export */
    ARM_CAUSE_DRIVE, /* the drive reports an error */
    ARM_CAUSE_OTHER /* another joint has a fault, and has not yet said which */
};

#define ARM_LOSS_STEPS 4096
#define ARM_SETTLING ((arm_real)0.1) /* seconds at rest before the brakes close */
#define ARM_BRAKING ((arm_real)0.4) /* seconds at rest before ARM_OFF takes the effort away */

/* You may change these at any time. README.md explains them. */
typedef struct {
    arm_real lower, upper, speed, following, frozen, jump, saturation, lost;
    arm_real deceleration, runaway, hold_kp, hold_kd, enable_time, effort;
} arm_limits;

typedef struct {
    arm_limits limits;
    unsigned state;
    unsigned brake; /* 1: close it */
    unsigned cause, joint; /* of the first fault, and where it arose, counted from 0 */
    uint32_t lost_messages, stale_set_points, saturated_periods;

    unsigned own, armed, powered, blind, gliding, stale;
    unsigned loss; /* messages a period, in steps of 1 / ARM_LOSS_STEPS */
    unsigned saturation; /* periods */
    uint32_t elapsed; /* periods: of enabling, or at rest */
    arm_real q, qd; /* the last reading that it believed */
    arm_real aim_then; /* the set point when that last changed */
    arm_real hold_q, hold_qd, share; /* what it holds, and with how much of its feedback */
    arm_real offset, fade; /* from where it was enabled to the set point, and its change a period */
} arm_supervisor;

static inline void arm_supervisor_init(arm_supervisor *s, unsigned joint, const arm_limits *limits)
{
    s->limits = *limits;
    s->own = s->joint = joint;
    s->state = ARM_DISABLED;
    s->brake = 1;
    s->cause = s->armed = s->powered = s->blind = s->gliding = s->stale = s->loss = s->saturation = 0;
    s->lost_messages = s->stale_set_points = s->saturated_periods = s->elapsed = 0;
    s->q = s->qd = s->aim_then = s->hold_q = s->hold_qd = s->share = 0;
    s->offset = s->fade = 0;
}

/* Factors on the exported gains may not pass the verified ones, nor lower the damping ratio. */
static inline int arm_gains_allowed(arm_real stiffness, arm_real damping)
{
    return damping <= ARM_MOST_GAIN && 16 * stiffness >= 1 && stiffness <= damping
        && stiffness <= damping * damping * (arm_real)1.001;
}

static inline int arm_payload_allowed(arm_real mass) { return mass >= 0 && mass <= ARM_MOST_PAYLOAD; }

/* A set point that did not come is the one before it, a period further on. */
static inline void arm_extrapolate(arm_real *q, arm_real *qd, arm_real qdd)
{
    *q += (*qd + qdd * (ARM_PERIOD / 2)) * ARM_PERIOD;
    *qd += qdd * ARM_PERIOD;
}

static inline void arm_halt(arm_supervisor *s)
{
    if (s->state == ARM_RUNNING) {
        s->hold_q = s->q;
        s->hold_qd = arm_clamp(s->qd, s->limits.speed);
    }
    s->state = s->powered ? ARM_STOPPING : ARM_DISABLED;
    s->share = (arm_real)s->powered;
    s->elapsed = 0;
}

static inline void arm_fault(arm_supervisor *s, unsigned cause, unsigned joint)
{
    if (!s->cause || s->cause == ARM_CAUSE_OTHER) {
        s->cause = cause;
        s->joint = joint;
    }
    if (s->state == ARM_ENABLING || s->state == ARM_RUNNING) arm_halt(s);
    if (!s->powered) s->state = ARM_FAULTED;
}

/* Without an encoder a joint cannot stop itself. It keeps the effort of gravity, and brakes. */
static inline void arm_blind(arm_supervisor *s, unsigned cause)
{
    arm_fault(s, cause, s->own);
    s->state = ARM_FAULTED;
    s->blind = s->brake = 1;
    s->hold_qd = s->share = 0;
}

static inline void arm_sense(arm_supervisor *s, arm_real q, arm_real qd, arm_real aim_q)
{
    const int steady = arm_abs(q - s->q) <= s->limits.jump;
    if (s->blind) return;
    if (!(steady && arm_abs(qd) <= 2 * s->limits.speed)) {
        const int numbers = arm_position(q) && arm_finite(qd);
        if (s->powered) {
            arm_blind(s, !numbers ? ARM_CAUSE_NUMBER : steady ? ARM_CAUSE_SPEED : ARM_CAUSE_JUMP);
            return;
        }
        if (!numbers) return;
    }
    if (q != s->q) s->aim_then = aim_q;
    s->q = q;
    s->qd = qd;
}

static inline int arm_in_range(const arm_supervisor *s)
{
    const arm_real end = s->q + s->qd * arm_abs(s->qd) / (2 * s->limits.deceleration);
    return end >= s->limits.lower && end <= s->limits.upper;
}

static inline void arm_watch(arm_supervisor *s, arm_real aim_q)
{
    unsigned cause = ARM_NO_CAUSE;
    arm_real error = aim_q - s->q;
    if (s->gliding) {
        s->offset -= arm_clamp(s->offset, s->fade);
        s->gliding = s->offset != 0;
        error += s->offset;
    }
    if (!(arm_abs(error) <= s->limits.following)) cause = ARM_CAUSE_FOLLOWING;
    else if (arm_abs(aim_q - s->aim_then) > s->limits.frozen) arm_blind(s, ARM_CAUSE_FROZEN);
    else if (arm_abs(s->qd) > s->limits.speed) cause = ARM_CAUSE_SPEED;
    else if (!arm_in_range(s)) cause = ARM_CAUSE_POSITION;
    else if (s->saturation && (arm_real)s->saturation * ARM_PERIOD > s->limits.saturation) cause = ARM_CAUSE_SATURATION;
    else if (s->stale >= ARM_MISSES) cause = ARM_CAUSE_STALE;
    else if (s->loss && (arm_real)s->loss > s->limits.lost * ARM_LOSS_STEPS) cause = ARM_CAUSE_LOSS;
    if (cause) arm_fault(s, cause, s->own);
}

/* Listen, then hold the measured position with rising feedback, and at last open the brake. */
static inline void arm_enable(arm_supervisor *s, arm_real aim_q, arm_real aim_qd)
{
    const arm_real part = ((arm_real)s->elapsed - ARM_LISTEN) * ARM_PERIOD / s->limits.enable_time;
    if (!s->powered) {
        s->hold_q = s->q;
        s->hold_qd = s->share = 0;
        s->loss = s->saturation = 0;
        if (!arm_in_range(s)) arm_fault(s, ARM_CAUSE_POSITION, s->own);
        else s->powered = part > 0;
    }
    if (part > s->share) s->share = part < 1 ? part : 1;
    if (part < 1 || s->cause) return;
    s->offset = s->hold_q - aim_q;
    if (s->stale >= ARM_MISSES || !(arm_abs(s->offset) <= s->limits.following)
        || !(50 * arm_abs(aim_qd) <= s->limits.speed)) {
        arm_fault(s, ARM_CAUSE_START, s->own);
        return;
    }
    s->fade = arm_abs(s->offset) * ARM_PERIOD / s->limits.enable_time;
    s->aim_then = aim_q;
    s->gliding = 1;
    s->state = ARM_RUNNING;
    s->brake = 0;
}

/* Slow what it holds down to rest. A joint that does not follow gets its brake at once. */
static inline void arm_stop(arm_supervisor *s)
{
    const arm_real change = arm_clamp(s->hold_qd, s->limits.deceleration * ARM_PERIOD);
    if (change != 0) s->elapsed = 0;
    s->hold_q += (s->hold_qd - change / 2) * ARM_PERIOD;
    s->hold_qd -= change;
    if (!s->brake && arm_abs(s->hold_q - s->q) > s->limits.runaway) {
        arm_fault(s, ARM_CAUSE_FOLLOWING, s->own);
        s->hold_q = s->q;
        s->hold_qd = 0;
        s->brake = 1;
    }
    if ((arm_real)s->elapsed * ARM_PERIOD >= ARM_SETTLING) s->brake = 1;
    if (s->brake && s->cause) s->state = ARM_FAULTED;
}

static inline void arm_at_rest(arm_supervisor *s, unsigned mode, arm_real q)
{
    if (mode == ARM_OFF && (arm_real)s->elapsed * ARM_PERIOD >= ARM_BRAKING) {
        s->powered = 0;
        s->share = 0;
    }
    if (mode == ARM_RESET && (!s->blind || arm_position(q))) {
        if (s->blind) s->hold_q = s->q = q;
        s->cause = s->blind = 0;
        s->loss = s->saturation = 0;
        s->share = (arm_real)s->powered;
    }
    s->state = s->cause ? ARM_FAULTED : s->powered ? ARM_STOPPING : ARM_DISABLED;
    if (mode != ARM_RUN) {
        s->armed = 1;
    } else if (s->armed && !s->cause) {
        s->state = ARM_ENABLING;
        s->elapsed = 0;
    }
}

/* Once a period. `effort` is the last one, and `lost` counts the messages since the last call. */
static inline void arm_supervise(
    arm_supervisor *s, unsigned mode, arm_real q, arm_real qd, arm_real effort, arm_real aim_q,
    arm_real aim_qd, int fresh, unsigned lost)
{
    if (lost | s->loss) {
        s->loss = s->loss * 31 / 32 + lost * (ARM_LOSS_STEPS / 32);
        if (s->powered) s->lost_messages += lost;
    }
    if (fresh) {
        s->stale = 0;
    } else {
        s->stale += s->stale < ARM_MISSES;
        s->stale_set_points += s->state == ARM_RUNNING;
    }
    if (arm_abs(effort) >= s->limits.effort) {
        s->saturation++;
        s->saturated_periods++;
    } else if (s->saturation) {
        s->saturation--;
    }
    arm_sense(s, q, qd, aim_q);
    if (s->state == ARM_RUNNING && mode == ARM_RUN) {
        arm_watch(s, aim_q);
        return;
    }
    s->elapsed += s->elapsed < UINT32_MAX;
    if (s->state == ARM_ENABLING && mode == ARM_RUN) arm_enable(s, aim_q, aim_qd);
    else if (s->state == ARM_ENABLING || s->state == ARM_RUNNING) arm_halt(s);
    else if (s->brake) arm_at_rest(s, mode, q);
    else arm_stop(s);
}

/* The feedback of a joint that is not running. It goes on top of the effort of gravity. */
static inline arm_real arm_holding(const arm_supervisor *s)
{
    const arm_real spring = s->limits.hold_kp * (s->hold_q - s->q);
    return s->share * (spring + s->limits.hold_kd * (s->hold_qd - s->qd));
}

#endif
