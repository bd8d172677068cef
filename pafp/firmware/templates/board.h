/* $mark
 * The board of joint $joint. README.md says what to call, and when. */
#ifndef ${NAME}_BOARD_H
#define ${NAME}_BOARD_H

#include "arm_board.h"
$includes

#define ${NAME}_BOARD_FRAMES $frames /* room for what one call sends */

typedef struct {
    arm_board board; /* the effort, the deadline and the supervisor */
    $states
} ${name}_board;

void ${name}_board_init(${name}_board *self);

/* Hand over each frame that arrives. Returns 1 for a sync: then call tick. */
int ${name}_board_take(${name}_board *self, const arm_frame *frame);

/* Begin a period, with the joint's position and speed. Returns how many frames to send. */
unsigned ${name}_board_tick(${name}_board *self, arm_real q, arm_real qd, arm_frame *frames);

/* Do one step, once the microseconds `since` the tick have reached board.deadline.
 * Returns how many frames to send. */
unsigned ${name}_board_work(${name}_board *self, int32_t since, arm_frame *frames);

/* Factors on the exported gains; and kg at the tip. Each returns 0 if that is out of bounds. */
int ${name}_board_gains(${name}_board *self, arm_real stiffness, arm_real damping);
int ${name}_board_payload(${name}_board *self, arm_real mass);

#endif
