/* $mark
 * The processor of joint $joint, under $scheme. */
#ifndef ${NAME}_H
#define ${NAME}_H

#include "arm_mail.h"

#define ${NAME}_FRAMES $frames /* room for what one step sends */

typedef struct {
    arm_real entered[3]; /* q, qd and qdd, as Newton-Euler gets them */
    arm_real turn[$inputs][2]; /* cosine and sine: this joint's, then each child's */
    arm_real load[$load_size]; /* the link's own wrench */
    arm_real effort;
    unsigned silent; /* on a board: not 0 if a neighbour gave nothing for this sample */
} ${name}_sample;

typedef struct {
    ${name}_sample samples[ARM_ROOM]; /* a ring of those that are under way */
    $memory
    uint16_t next[4]; /* for enter, outward, inward and effort: its place in the ring, */
    uint16_t counter[4]; /* and its sample counter */
    unsigned fault; /* ARM_FAULT bits */
    arm_real gains[2], payload; /* factors on kp and kv, and kg at the tip */
    int32_t due[2]; /* on a board: when the outward and the inward step are */
    unsigned on_board, silent, lost;
} ${name}_state;

/* These calls are the bare arithmetic, with no supervisor. To run a motor, use the joint's board.
 *
 * `queued` is 0 to start from rest. A joint that predicts may get the ARM_LAG accelerations that
 * are on their way instead, oldest first, for each input of enter in turn. */
void ${name}_init(${name}_state *joint, const arm_real *queued);

/* Hand over each frame that arrives. Those for other joints are ignored. */
void ${name}_receive(${name}_state *joint, const arm_frame *frame);

/* Whether a step has a sample to work on, and all the messages that are due for it. */
int ${name}_outward_ready(const ${name}_state *joint);
int ${name}_inward_ready(const ${name}_state *joint);

/* The four steps of a sample, in order. The middle two return how many frames to send.
 * The inputs are those of $input_names. */
void ${name}_enter(${name}_state *joint, $input_parameters);
unsigned ${name}_outward(${name}_state *joint, arm_frame frames[${NAME}_FRAMES]);
unsigned ${name}_inward(${name}_state *joint, arm_frame frames[${NAME}_FRAMES]);
/* $effort_note After a fault it is 0. */
arm_real ${name}_effort(${name}_state *joint, const arm_input *own$mimics_parameter);

/* What the board calls. A silent neighbour is then no fault of the module. */
void ${name}_start(${name}_state *joint, uint16_t counter);
$takers
void ${name}_put(
    ${name}_state *joint, const arm_input *own, int running, uint16_t tag, arm_frame *status);
unsigned ${name}_step_outward(${name}_state *joint, arm_frame *frames);
unsigned ${name}_step_inward(${name}_state *joint, arm_frame *frames);

#endif
