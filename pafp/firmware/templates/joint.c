/* $mark
 * The processor of joint $joint, under $scheme. */
#include "$name.h"

$same_export

enum { ENTER, OUTWARD, INWARD, EFFORT };

/* Microseconds after a sample's tick at which a step goes ahead without its messages */
#define OUTWARD_DEADLINE $outward_deadline
#define INWARD_DEADLINE $inward_deadline

static inline int has_work(const ${name}_state *joint, unsigned step)
{
    if (step != ENTER) return joint->counter[step] != joint->counter[step - 1];
    return (uint16_t)(joint->counter[ENTER] - joint->counter[EFFORT]) < ARM_DEPTH + joint->on_board;
}

static inline ${name}_sample *advance(${name}_state *joint, unsigned step)
{
    const unsigned place = joint->next[step];
    joint->next[step] = (uint16_t)(place + 1 == ARM_ROOM ? 0 : place + 1);
    joint->counter[step]++;
    return &joint->samples[place];
}

/* The sample whose turn it is at this step; none after a fault. */
static inline ${name}_sample *begin(${name}_state *joint, unsigned step)
{
    if (!joint->fault && !has_work(joint, step)) joint->fault = ARM_FAULT_ORDER;
    return joint->fault ? 0 : advance(joint, step);
}

static inline void remember(${name}_state *joint, const arm_real *queued)
{
    $remember
}

static void reset(${name}_state *joint, const arm_real *queued, uint16_t counter)
{
    unsigned i;
    for (i = 0; i < 4; i++) joint->next[i] = 0, joint->counter[i] = counter;
    joint->fault = joint->silent = joint->lost = 0;
    joint->due[0] = joint->due[1] = ARM_NOT_DUE;
    remember(joint, queued);
    $reset
}

/* The control law. Returns the angle or travel by which the link is placed. */
static inline arm_real law(${name}_state *joint, ${name}_sample *now, const arm_input *own)
{
    arm_real position;
    $law
    now->silent = 0;
    if (!arm_position(position) || !arm_finite(now->entered[1] + now->entered[2] + now->effort)) {
        joint->fault = ARM_FAULT_NUMBER;
        return 0;
    }
    $turn
    return position;
}

/* Whether a step must end, as a neighbour has fallen silent. */
static inline int cut_off(${name}_state *joint, const ${name}_sample *now)
{
    if (now->silent && !joint->on_board) joint->fault |= now->silent;
    return now->silent != 0;
}

static inline unsigned outward(${name}_state *joint, ${name}_sample *now, arm_frame *frames)
{
    $outward
}

static inline unsigned inward(${name}_state *joint, ${name}_sample *now, arm_frame *frames)
{
    $inward
}

void ${name}_init(${name}_state *joint, const arm_real *queued)
{
    joint->gains[0] = joint->gains[1] = 1;
    joint->payload = 0;
    joint->on_board = 0;
    reset(joint, queued, 0);
}

int ${name}_outward_ready(const ${name}_state *joint)
{
    return has_work(joint, OUTWARD) && $from_parent;
}

int ${name}_inward_ready(const ${name}_state *joint)
{
    return has_work(joint, INWARD) && $from_children;
}

void ${name}_enter(${name}_state *joint, $input_parameters)
{
    ${name}_sample *now = begin(joint, ENTER);
    if (!now) return;
    law(joint, now, own);
    $enter
}

unsigned ${name}_outward(${name}_state *joint, arm_frame frames[${NAME}_FRAMES])
{
    ${name}_sample *now = begin(joint, OUTWARD);
    return now ? outward(joint, now, frames) : 0;
}

unsigned ${name}_inward(${name}_state *joint, arm_frame frames[${NAME}_FRAMES])
{
    ${name}_sample *now = begin(joint, INWARD);
    return now ? inward(joint, now, frames) : 0;
}

arm_real ${name}_effort(${name}_state *joint, const arm_input *own$mimics_parameter)
{
    const ${name}_sample *now = begin(joint, EFFORT);
    arm_real effort;
    if (!now) return 0;
    joint->silent = now->silent;
    if (now->silent) return 0;
    $effort
    if (!arm_finite(effort) || !arm_finite(own->q + own->qd)) {
        joint->fault = ARM_FAULT_NUMBER;
        return 0;
    }
    return $clamped;
}

static inline int children_ready(const ${name}_state *joint)
{
    (void)joint;
    return $from_children && $placed;
}

static inline int parent_ready(const ${name}_state *joint)
{
    (void)joint;
    return $from_parent;
}

/* Note when a step is due, in microseconds after the latest tick: now, or else at its deadline. */
static inline void plan(${name}_state *joint, unsigned step)
{
    int32_t due = ARM_NOT_DUE;
    if (has_work(joint, step)) {
        const uint16_t age = (uint16_t)(joint->counter[ENTER] - joint->counter[step] - 1);
        due = ARM_READY;
        if (step == OUTWARD ? !parent_ready(joint) : !children_ready(joint)) {
            due = (step == OUTWARD ? OUTWARD_DEADLINE : INWARD_DEADLINE) - age * ARM_PERIOD_US;
        }
    }
    joint->due[step == INWARD] = due;
}

#if $has_mail
/* A message has come for that step. */
static inline int wake(${name}_state *joint, unsigned step, int32_t *deadline)
{
    if (has_work(joint, step) && (step == OUTWARD ? parent_ready(joint) : children_ready(joint))) {
        joint->due[step == INWARD] = *deadline = ARM_READY;
    }
    return 0;
}

$taker_bodies#endif

void ${name}_receive(${name}_state *joint, const arm_frame *frame)
{
    $receive
}

void ${name}_start(${name}_state *joint, uint16_t counter)
{
    reset(joint, 0, counter);
    joint->on_board = joint->silent = 1;
    $start
}

void ${name}_put(
    ${name}_state *joint, const arm_input *own, int running, uint16_t tag, arm_frame *status)
{
    ${name}_sample *now = begin(joint, ENTER);
    uint32_t position;
    if (!now) return;
    if (!running) remember(joint, 0);
    position = arm_bits((float)law(joint, now, own));
    arm_pack_word(status, ARM_STATUS_ID($link), ARM_SIGNATURE, position, tag);
    plan(joint, OUTWARD);
    plan(joint, INWARD);
}

unsigned ${name}_step_outward(${name}_state *joint, arm_frame *frames)
{
    unsigned count;
    if (joint->due[0] != ARM_READY) joint->lost++;
    count = outward(joint, advance(joint, OUTWARD), frames);
    plan(joint, OUTWARD);
    plan(joint, INWARD);
    return count;
}

unsigned ${name}_step_inward(${name}_state *joint, arm_frame *frames)
{
    ${name}_sample *now = &joint->samples[joint->next[INWARD]];
    unsigned count;
    if (joint->due[1] != ARM_READY) joint->lost++;
    $place
    count = inward(joint, advance(joint, INWARD), frames);
    plan(joint, INWARD);
    (void)now;
    return count;
}
