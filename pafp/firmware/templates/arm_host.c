/* $mark
 * The host of $arm, under $scheme. */
#include "arm_host.h"

$same_export

#define IN_DRIVES $in_drives /* 1 if the drives close the loop, and 0 if the host does */
#define READING_AGE $reading_age /* seconds from a reading to the time that a set point is for */

/* The drive reads zero + sign q, and gives torque_scale times the effort that it is asked for. */
static const struct {
    arm_real sign, zero, torque_scale, kp, kd;
} drives[ARM_JOINTS] = {
    $drives
};

static const arm_limits limits[ARM_JOINTS] = {
    $limits
};

void arm_gravity(const arm_real *q, arm_real payload, arm_real *effort)
{
    $gravity
    (void)q, (void)payload;
}

void arm_inverse_dynamics(
    const arm_real *q, const arm_real *qd, const arm_real *qdd, arm_real payload, arm_real *effort)
{
    $inverse_dynamics
    (void)q, (void)qd, (void)qdd, (void)payload;
}

void arm_friction(const arm_real *qd, arm_real *effort)
{
    $friction
    (void)qd;
}

static void enter(const arm_host *host, arm_real *q, arm_real *qd, arm_real *qdd)
{
    $enter
}

static void command(arm_host *host, const arm_real *modelled, arm_command *commands)
{
    $command
    (void)host;
}

void arm_host_law(arm_host *host, arm_command commands[ARM_JOINTS])
{
    arm_real q[ARM_JOINTS], qd[ARM_JOINTS], qdd[ARM_JOINTS], modelled[ARM_JOINTS];
    unsigned j;
    enter(host, q, qd, qdd);
    for (j = 0; j < ARM_JOINTS; j++) q[j] = arm_position(q[j]) ? q[j] : 0;
    arm_inverse_dynamics(q, qd, qdd, host->payload, modelled);
    command(host, modelled, commands);
}

void arm_host_init(arm_host *host)
{
    const arm_set_point none = {0, 0, 0, 0, 0, 0, 0, 0};
    unsigned j;
    host->payload = 0;
    for (j = 0; j < ARM_JOINTS; j++) {
        arm_supervisor_init(&host->supervisors[j], j, &limits[j]);
        host->q[j] = host->qd[j] = host->effort[j] = 0;
        host->unheard[j] = ARM_MISSES;
        host->points[j] = none;
        host->gains[j][0] = host->gains[j][1] = 1;
        host->memory[j][0] = host->memory[j][1] = host->memory[j][2] = 0;
    }
}

int arm_host_gains(arm_host *host, unsigned joint, arm_real stiffness, arm_real damping)
{
    if (joint >= ARM_JOINTS || !arm_gains_allowed(stiffness, damping)) return 0;
    host->gains[joint][0] = stiffness;
    host->gains[joint][1] = damping;
    return 1;
}

int arm_host_payload(arm_host *host, arm_real mass)
{
    if (!arm_payload_allowed(mass)) return 0;
    host->payload = mass;
    return 1;
}

void arm_host_reading(
    arm_host *host, unsigned joint, arm_real position, arm_real velocity, arm_real effort)
{
    if (joint >= ARM_JOINTS) return;
    host->q[joint] = (position - drives[joint].zero) * drives[joint].sign;
    host->qd[joint] = velocity * drives[joint].sign;
    host->effort[joint] = effort * drives[joint].sign * drives[joint].torque_scale;
    host->unheard[joint] = 0;
}

/* Returns 0 if there are none to be believed. */
static int take_points(arm_host *host, const arm_set_point *points)
{
    unsigned j;
    for (j = 0; points && j < ARM_JOINTS; j++) {
        const arm_set_point *p = &points[j];
        const arm_real rest = p->aim_qd + p->aim_qdd + p->lead_qd + p->lead_qdd + p->friction_speed;
        if (arm_position(p->aim_q + p->lead_q) && arm_finite(rest)) continue;
        if (host->supervisors[j].powered) arm_fault(&host->supervisors[j], ARM_CAUSE_NUMBER, j);
        points = 0;
    }
    for (j = 0; j < ARM_JOINTS; j++) {
        arm_set_point *p = &host->points[j];
        if (points) *p = points[j];
        else if (host->supervisors[j].stale < ARM_MISSES) arm_extrapolate(&p->aim_q, &p->aim_qd, p->aim_qdd);
    }
    return points != 0;
}

/* A joint whose reply is missing is taken to do as it was told. */
static void supervise(
    arm_host *host, unsigned j, unsigned mode, arm_real aim_q, arm_real aim_qd, int fresh)
{
    arm_supervisor *s = &host->supervisors[j];
    const unsigned missing = host->unheard[j];
    if (missing) {
        host->qd[j] = s->state == ARM_RUNNING ? aim_qd : s->hold_qd;
        host->q[j] += host->qd[j] * ARM_PERIOD;
    }
    if (missing < ARM_MISSES) {
        host->unheard[j]++;
    } else if (mode != ARM_RESET
               && (s->powered || (s->state == ARM_ENABLING && s->elapsed + 2 >= ARM_LISTEN))) {
        if (IN_DRIVES) arm_fault(s, ARM_CAUSE_SILENCE, j);
        else arm_blind(s, ARM_CAUSE_SILENCE);
    }
    arm_supervise(
        s, mode, host->q[j] + host->qd[j] * READING_AGE, host->qd[j], host->effort[j], aim_q, aim_qd,
        fresh, missing != 0);
}

/* Returns 1 if all joints are running. */
static int spread_fault(arm_host *host)
{
    unsigned j, other;
    int running = 1;
    for (j = 0; j < ARM_JOINTS; j++) {
        const arm_supervisor *s = &host->supervisors[j];
        running &= s->state == ARM_RUNNING;
        if (!s->cause) continue;
        for (other = 0; other < ARM_JOINTS; other++) {
            arm_fault(&host->supervisors[other], s->cause, s->joint);
        }
        break;
    }
    return running;
}

static void hold(arm_host *host, arm_command *commands)
{
    arm_real q[ARM_JOINTS], weight[ARM_JOINTS];
    unsigned j;
    for (j = 0; j < ARM_JOINTS; j++) q[j] = host->supervisors[j].q;
    arm_gravity(q, host->payload, weight);
    for (j = 0; j < ARM_JOINTS; j++) {
        const arm_supervisor *s = &host->supervisors[j];
        const arm_real share = IN_DRIVES ? s->share : 0;
        commands[j].position = s->powered ? s->hold_q : s->q;
        commands[j].velocity = s->hold_qd;
        commands[j].kp = share * s->limits.hold_kp;
        commands[j].kd = share * s->limits.hold_kd;
        commands[j].effort = !s->powered ? 0 : IN_DRIVES ? weight[j] : weight[j] + arm_holding(s);
        host->memory[j][0] = host->memory[j][1] = host->memory[j][2] = 0;
    }
}

void arm_host_step(
    arm_host *host, unsigned mode, const arm_set_point *points, arm_command commands[ARM_JOINTS])
{
    const int fresh = take_points(host, points);
    unsigned j;
    int running;
    if (IN_DRIVES) arm_host_law(host, commands); /* for it says where the motors should be */
    for (j = 0; j < ARM_JOINTS; j++) {
        const arm_real aim_q = IN_DRIVES ? commands[j].position : host->points[j].aim_q;
        supervise(host, j, mode, aim_q, host->points[j].aim_qd, fresh);
    }
    running = spread_fault(host);
    if (running && !IN_DRIVES) arm_host_law(host, commands);
    for (j = 0; running && j < ARM_JOINTS; j++) {
        arm_command *c = &commands[j];
        c->position += host->supervisors[j].offset;
        c->kp = drives[j].kp * host->gains[j][0];
        c->kd = drives[j].kd * host->gains[j][1];
        if (arm_finite(c->position + c->velocity + c->effort)) continue;
        arm_fault(&host->supervisors[j], ARM_CAUSE_NUMBER, j);
        running = spread_fault(host);
    }
    if (!running) hold(host, commands);
    for (j = 0; j < ARM_JOINTS; j++) {
        arm_command *c = &commands[j];
        const arm_real sign = drives[j].sign, per_effort = 1 / drives[j].torque_scale;
        c->position = drives[j].zero + sign * c->position;
        c->velocity *= sign;
        c->kp *= per_effort;
        c->kd *= per_effort;
        c->effort = arm_clamp(c->effort, host->supervisors[j].limits.effort) * sign * per_effort;
    }
}

#if ARM_MIT
static const arm_command ranges[ARM_JOINTS] = {
    $ranges
};

static uint32_t code(arm_real x, arm_real low, arm_real high, uint32_t top)
{
    if (x != x) x = 0;
    return x <= low ? 0 : x >= high ? top : (uint32_t)((x - low) / (high - low) * (arm_real)top);
}

static arm_real value(uint32_t code, arm_real most, uint32_t top)
{
    return ((arm_real)code / (arm_real)top * 2 - 1) * most;
}

void arm_mit_command(unsigned joint, const arm_command *command, arm_frame *frame)
{
    const arm_command *most = &ranges[joint];
    const uint32_t p = code(command->position, -most->position, most->position, 0xFFFF);
    const uint32_t v = code(command->velocity, -most->velocity, most->velocity, 0xFFF);
    const uint32_t kp = code(command->kp, 0, most->kp, 0xFFF);
    const uint32_t kd = code(command->kd, 0, most->kd, 0xFFF);
    const uint32_t effort = code(command->effort, -most->effort, most->effort, 0xFFF);
    const uint32_t halves[2] = {p << 16 | v << 4 | kp >> 8, kp << 24 | kd << 12 | effort};
    unsigned i;
    frame->id = (uint16_t)(ARM_FIRST_ID + joint);
    frame->length = 8;
    for (i = 0; i < 8; i++) frame->data[i] = (uint8_t)(halves[i / 4] >> (24 - i % 4 * 8));
}

void arm_mit_switch(unsigned joint, int on, arm_frame *frame)
{
    unsigned i;
    frame->id = (uint16_t)(ARM_FIRST_ID + joint);
    frame->length = 8;
    for (i = 0; i < 7; i++) frame->data[i] = 0xFF;
    frame->data[7] = on ? 0xFC : 0xFD;
}

/* The first byte has the low four bits of the drive's identifier, and above them its state. */
int arm_host_receive(arm_host *host, const arm_frame *frame)
{
    const uint8_t *d = frame->data;
    const unsigned joint = (d[0] - ARM_FIRST_ID) & 0xFu;
    if (frame->length < 6 || joint >= ARM_JOINTS || frame->id - ARM_FIRST_ID < ARM_JOINTS) return 0;
    arm_host_reading(
        host, joint, value((uint32_t)d[1] << 8 | d[2], ranges[joint].position, 0xFFFF),
        value((uint32_t)d[3] << 4 | d[4] >> 4, ranges[joint].velocity, 0xFFF),
        value((d[4] & 0xFu) << 8 | d[5], ranges[joint].effort, 0xFFF));
    if (d[0] >> 4 > 1) arm_blind(&host->supervisors[joint], ARM_CAUSE_DRIVE);
    return 1;
}
#endif
