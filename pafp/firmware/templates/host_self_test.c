/* $mark
 * The model and the law on recorded inputs, against pafp's engine; then the supervisor. */
#include "self_test.h"

#include "arm_host.h"

#define SAMPLES $samples
#define PAYLOAD $payload

static const arm_real tolerance[ARM_JOINTS] = {$tolerance};
static const arm_real readings[SAMPLES][2][ARM_JOINTS] = {
    $readings
};
static const arm_set_point points[SAMPLES][ARM_JOINTS] = {
    $points
};
/* The law's effort with that of its feedback; gravity; and friction */
static const arm_real expected[SAMPLES][3][ARM_JOINTS] = {
    $expected
};
static const arm_real gains[2][ARM_JOINTS] = {$gains};

unsigned arm_self_test(void)
{
    arm_host host;
    arm_command commands[ARM_JOINTS];
    arm_real found[3][ARM_JOINTS];
    unsigned i, j, k, failures = 0;
    arm_host_init(&host);
    host.payload = PAYLOAD;
    for (k = 0; k < SAMPLES; k++) {
        const arm_real *q = readings[k][0], *qd = readings[k][1];
        for (j = 0; j < ARM_JOINTS; j++) {
            host.points[j] = points[k][j];
            host.q[j] = q[j];
            host.qd[j] = qd[j];
        }
        arm_host_law(&host, commands);
        arm_gravity(q, PAYLOAD, found[1]);
        arm_friction(qd, found[2]);
        for (j = 0; j < ARM_JOINTS; j++) {
            found[0][j] = commands[j].effort + gains[0][j] * (commands[j].position - q[j])
                + gains[1][j] * (commands[j].velocity - qd[j]);
            for (i = 0; i < 3; i++) {
                failures += !(arm_abs(found[i][j] - expected[k][i][j]) <= tolerance[j]);
            }
        }
    }

    /* With no reply from any drive, it must refuse to enable, and give no effort. */
    arm_host_init(&host);
    for (k = 0; k < ARM_LISTEN + 4; k++) {
        arm_host_step(&host, k ? ARM_RUN : ARM_OFF, points[0], commands);
        for (j = 0; j < ARM_JOINTS; j++) failures += commands[j].effort != 0 || commands[j].kp != 0;
    }
    for (j = 0; j < ARM_JOINTS; j++) failures += host.supervisors[j].state != ARM_FAULTED;
    return failures;
}
