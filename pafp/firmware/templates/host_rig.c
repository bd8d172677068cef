/* The host, with drives that read its commands and reply. It is not exported. */
#include "arm_host.h"
#include "rig.h"

/* sign, zero and torque scale; then the ranges of position, velocity, kp, kd and effort */
static const double drives[ARM_JOINTS][8] = {
    $drives
};

typedef struct {
    arm_host host;
    double earlier[2][ARM_JOINTS]; /* the state a period ago */
} parts;

int64_t rig_size(void) { return sizeof(parts); }
void rig_open(rig *all) { arm_host_init(all->own); }

static void reply(arm_host *host, unsigned j, double q, double qd, double effort)
{
    const double *d = drives[j];
    const double values[3] = {d[1] + d[0] * q, d[0] * qd, d[0] * effort / d[2]};
#if ARM_MIT
    const double most[3] = {d[3], d[4], d[7]}, tops[3] = {65535, 4095, 4095};
    arm_frame frame = {0x7FF, 8, {(ARM_FIRST_ID + j) % 16 + 16}};
    uint64_t bits = 0;
    int i;
    for (i = 0; i < 3; i++) {
        bits = bits << 12 | (uint64_t)(fmin(fmax(values[i] / most[i] / 2 + 0.5, 0), 1) * tops[i]);
    }
    for (i = 0; i < 5; i++) frame.data[1 + i] = (uint8_t)(bits >> (32 - 8 * i));
    arm_host_receive(host, &frame);
#else
    arm_host_reading(host, j, (arm_real)values[0], (arm_real)values[1], (arm_real)values[2]);
#endif
}

static void obey(unsigned j, const arm_command *command, double *c)
{
    const double *d = drives[j];
#if ARM_MIT
    arm_frame frame;
    uint64_t bits = 0;
    int i;
    arm_mit_command(j, command, &frame);
    for (i = 0; i < 8; i++) bits = bits << 8 | frame.data[i];
    for (i = 0; i < 5; i++) {
        const double share = i ? (bits >> (48 - 12 * i) & 4095) / 4095.0 : (bits >> 48) / 65535.0;
        c[i] = d[3 + i] * (i == 2 || i == 3 ? share : 2 * share - 1);
    }
#else
    c[0] = command->position, c[1] = command->velocity, c[2] = command->kp, c[3] = command->kd;
    c[4] = command->effort;
#endif
    c[0] = (c[0] - d[1]) * d[0], c[1] *= d[0], c[2] *= d[2], c[3] *= d[2], c[4] *= d[0] * d[2];
}

void rig_period(rig *all, const double *q, const double *qd, const double *effort)
{
    parts *own = all->own;
    arm_set_point points[ARM_JOINTS];
    arm_command commands[ARM_JOINTS];
    const int old = $in_drives && all->period;
    unsigned j;
    for (j = 0; j < ARM_JOINTS; j++) {
        if (!is_lost(all, REPLY)) {
            reply(&own->host, j, (old ? own->earlier[0] : q)[j], (old ? own->earlier[1] : qd)[j], effort[j]);
        }
        own->earlier[0][j] = q[j], own->earlier[1][j] = qd[j];
        points[j] = point_at(all, all->period, j);
    }
    arm_host_step(&own->host, (unsigned)all->mode, is_lost(all, SET_POINT) ? 0 : points, commands);
    for (j = 0; j < ARM_JOINTS; j++) {
        if (!is_lost(all, COMMAND)) obey(j, &commands[j], &all->commands[5 * j]);
        report(all, j, &own->host.supervisors[j]);
    }
    all->period++;
}
