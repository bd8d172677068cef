/* The supervised firmware with its bus, for a simulated arm to be put around. It is not exported. */
#include <stdlib.h>
#include <string.h>

/* Python fills this in. */
typedef struct {
    const double *points; /* (samples, joints, 8); before and after them the arm stands */
    int64_t samples, start; /* `start` is the period of the first */
    int64_t period, mode;
    double loss; /* the chance that a message is lost, */
    int64_t kinds; /* if its kind's bit is set here */
    uint64_t random;
    double *commands; /* (joints, 5): position, velocity, kp, kd and effort */
    double *report; /* (joints, REPORT) */
    const double *gains; /* (2, joints): of the drives' loop in the plant */
    int64_t *fault; /* the first one's sample, joint and cause */
    void *own;
} rig;

enum { STATE, CAUSE, WHERE, BRAKE, LOST, STALE, DELAY, REPORT };
enum { SYNC, STATUS, WRENCH, MOTION, SET_POINT, COMMAND, REPLY };

void rig_period(rig *all, const double *q, const double *qd, const double *effort);

static int is_lost(rig *all, int kind)
{
    all->random = all->random * 6364136223846793005u + 1442695040888963407u;
    return all->kinds >> kind & 1 && (double)(all->random >> 11) < all->loss * 9007199254740992.0;
}

static arm_set_point point_at(const rig *all, int64_t period, unsigned joint)
{
    const int64_t k = period - all->start, row = k < 0 ? 0 : k < all->samples ? k : all->samples - 1;
    const double *p = &all->points[(row * ARM_JOINTS + joint) * 8];
    const arm_real moving = k == row;
    const arm_set_point point = {
        (arm_real)p[0], (arm_real)p[1] * moving, (arm_real)p[2] * moving, (arm_real)p[3] * moving,
        (arm_real)p[4] * moving, (arm_real)p[5] * moving, (arm_real)p[6] * moving, (arm_real)p[7]};
    return point;
}

static void report(rig *all, unsigned joint, const arm_supervisor *s)
{
    double *row = &all->report[joint * REPORT];
    row[STATE] = s->state, row[CAUSE] = s->cause, row[WHERE] = s->joint, row[BRAKE] = s->brake;
    row[LOST] = s->lost_messages, row[STALE] = s->stale_set_points;
    if (s->cause && s->joint == joint && !all->fault[2]) {
        all->fault[0] = all->period - all->start, all->fault[1] = joint, all->fault[2] = s->cause;
    }
}

/* A control law for pafp's closed loop. Before the first sample it enables, with the brakes on. */
void rig_step(rig *all, int64_t k, const double *q, const double *qd, double *command)
{
    double none[ARM_JOINTS] = {0}, effort[ARM_JOINTS];
    unsigned j;
    while (!k && all->period < all->start) {
        all->mode = all->period < ARM_MISSES ? ARM_OFF : ARM_RUN;
        rig_period(all, q, none, none);
    }
    for (j = 0; j < ARM_JOINTS; j++) effort[j] = all->commands[5 * j + 4];
    rig_period(all, q, qd, effort);
    for (j = 0; j < ARM_JOINTS; j++) {
        const double *c = &all->commands[5 * j];
        command[j] = c[4] + c[2] * (c[0] - q[j]) + c[3] * (c[1] - qd[j]);
        command[j] += all->gains[j] * q[j] + all->gains[ARM_JOINTS + j] * qd[j];
    }
}
