/* The boards of a chain as README.md asks, for counting their instructions while they run.
 * boards.h gives their headers, EACH_BOARD and their acceptance filters. */
#include <stdio.h>

#include "boards.h"

#define STATE(name, j) static name##_board name;
EACH_BOARD(STATE)
static arm_frame wire[200];
static int senders[200], sent;
static volatile int started;

__attribute__((noinline)) void counting(void) { started = 1; }

static void bench_send(int sender, unsigned count)
{
    while (count--) senders[sent++] = sender;
}

#define INIT(name, j) name##_board_init(&name);
#define RUNNING(name, j) &&name.board.supervisor.state == ARM_RUNNING
#define TAKE(name, j) \
    if (senders[i] != j && (wire[i].id < ARM_STATUS_ID(ARM_LINKS) || wanted_by_##name(wire[i].id))) { \
        if (name##_board_take(&name, &wire[i])) { \
            bench_send(j, name##_board_tick(&name, q, qd, &wire[sent])); \
        } \
        while (name.board.deadline <= 0) bench_send(j, name##_board_work(&name, 0, &wire[sent])); \
    }

static void bench_period(uint16_t counter, unsigned mode, arm_real q, arm_real qd)
{
    const arm_set_point point = {q, qd, 0, 0, 0, 0, qd, 0.1f};
    int i;
    sent = 0;
    arm_sync_frame(wire, counter, mode);
    bench_send(-1, 1);
    for (i = 0; i < ARM_JOINTS; i++) {
        arm_set_point_frames(&wire[sent], (unsigned)i, counter, &point);
        bench_send(-1, ARM_SET_POINT_FRAMES);
    }
    for (i = 0; i < sent; i++) { EACH_BOARD(TAKE) }
}

int main(void)
{
    uint16_t counter = 0;
    int k;
    EACH_BOARD(INIT)
    for (k = 0; k < ARM_LISTEN + 8; k++) bench_period(counter++, k ? ARM_RUN : ARM_OFF, 0.9f, 0);
    counting();
    for (k = 0; k < SAMPLES; k++) bench_period(counter++, ARM_RUN, 0.9f + 1e-4f * (float)k, 0.01f);
    puts(1 EACH_BOARD(RUNNING) ? "running" : "stopped");
    return 0;
}
