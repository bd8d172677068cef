/* The host as README.md asks, for counting its instructions while it runs. */
#include <stdio.h>

#include "arm_host.h"

static arm_host host;
static volatile int started;

__attribute__((noinline)) void counting(void) { started = 1; }

static void bench_period(unsigned mode, uint8_t code)
{
    arm_set_point points[ARM_JOINTS];
    arm_command commands[ARM_JOINTS];
    unsigned j;
    for (j = 0; j < ARM_JOINTS; j++) {
        const arm_frame reply = {0x100, 8, {(uint8_t)(0x11 + j), 0x88, code, 0x80, 0x18}};
        const arm_set_point point = {0.7815f + 3.8e-4f * code, 0.01f, 0, 0, 0, 0, 0.01f, 0};
        arm_host_receive(&host, &reply);
        points[j] = point;
    }
    arm_host_step(&host, mode, points, commands);
    for (j = 0; j < ARM_JOINTS; j++) {
        arm_frame frame;
        arm_mit_command(j, &commands[j], &frame);
    }
}

int main(void)
{
    uint8_t k;
    arm_host_init(&host);
    for (k = 0; k < ARM_LISTEN + 8; k++) bench_period(k ? ARM_RUN : ARM_OFF, 0);
    counting();
    for (k = 0; k < SAMPLES; k++) bench_period(ARM_RUN, k);
    puts(host.supervisors[0].state == ARM_RUNNING ? "running" : "stopped");
    return 0;
}
