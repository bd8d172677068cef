/* A user's program for the boards of planar2. Its arguments are the bytes of a foreign sync. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "j1_joint1_board.h"
#include "j2_joint2_board.h"

static j1_joint1_board first;
static j2_joint2_board second;
static const arm_real q[2] = {0.3f, -0.4f};
static uint16_t counter = 1234;
static unsigned lowest = 0xFFFF;

static void send(const arm_frame *frames, int count)
{
    for (; count > 0; count--, frames++) {
        if (frames->id < lowest) lowest = frames->id;
        j1_joint1_board_take(&first, frames);
        j2_joint2_board_take(&second, frames);
    }
}

static void run(int periods, unsigned mode, arm_real error)
{
    arm_frame frames[8];
    unsigned j;
    while (periods--) {
        arm_sync_frame(frames, ++counter, mode);
        send(frames, 1);
        send(frames, (int)j1_joint1_board_tick(&first, q[0], 0, frames));
        send(frames, (int)j2_joint2_board_tick(&second, q[1], 0, frames));
        for (j = 0; j < 2; j++) {
            const arm_set_point point = {q[j] + error, 0, 0, 0, 0, 0, 0, 0};
            arm_set_point_frames(frames, j, counter, &point);
            send(frames, ARM_SET_POINT_FRAMES);
        }
        for (j = 0; j < 4; j++) {
            send(frames, (int)j1_joint1_board_work(&first, 0, frames));
            send(frames, (int)j2_joint2_board_work(&second, 0, frames));
        }
    }
}

static void show(const char *name)
{
    run(5, ARM_RUN, 0.01f);
    printf("%s %.9g %.9g\n", name, (double)first.board.effort, (double)second.board.effort);
}

int main(int count, char **words)
{
    arm_frame frame, frames[8];
    int i;
    j1_joint1_board_init(&first);
    j2_joint2_board_init(&second);
    run(3, ARM_OFF, 0);
    run(200, ARM_RUN, 0);
    show("plain");
    send(&frame, arm_gains_frame(&frame, 0, 1.25f, 1.25f));
    show("stiffer");
    send(&frame, arm_payload_frame(&frame, 1.5f));
    show("loaded");
    printf("accepted %d", j1_joint1_board_gains(&first, 2, 2));
    printf(" %d", j1_joint1_board_gains(&first, 1, 0.5f));
    printf(" %d", j1_joint1_board_gains(&first, 0.1f, -1));
    printf(" %d", j1_joint1_board_gains(&first, NAN, 1));
    printf(" %d", j2_joint2_board_payload(&second, 2.5f));
    printf(" %d\n", arm_payload_frame(&frame, -1));
    show("unchanged");
    printf("lowest_id %u\nsync", lowest);
    arm_sync_frame(&frame, 0, ARM_OFF);
    for (i = 0; i < 8; i++) printf(" %u", frame.data[i]);
    for (i = 1; i < count; i++) frame.data[i - 1] = (uint8_t)atoi(words[i]);
    j1_joint1_board_init(&first);
    j1_joint1_board_take(&first, &frame);
    printf("\nforeign %d", first.board.supervisor.cause == ARM_CAUSE_EXPORT);
    printf(" %u\n", j1_joint1_board_tick(&first, 0, 0, frames));
    return 0;
}
