/* $mark
 * The host of $arm, under $scheme. README.md says what to call, and when. */
#ifndef ARM_HOST_H
#define ARM_HOST_H

#include "arm_supervisor.h"

/* A drive gives kp (position - its own) + kd (velocity - its own) + effort. */
typedef struct {
    arm_real position, velocity, kp, kd, effort;
} arm_command;

typedef struct {
    arm_supervisor supervisors[ARM_JOINTS]; /* a fault reaches all in the same step */

    arm_real q[ARM_JOINTS], qd[ARM_JOINTS], effort[ARM_JOINTS]; /* the latest replies */
    unsigned unheard[ARM_JOINTS]; /* steps since each, up to ARM_MISSES */
    arm_set_point points[ARM_JOINTS];
    arm_real gains[ARM_JOINTS][2], payload; /* factors on the exported ones, and kg at the tip */
    arm_real memory[ARM_JOINTS][3]; /* the law's */
} arm_host;

void arm_host_init(arm_host *host);

/* A drive's reply, as the drive counts: before its sign, zero and torque scale. */
void arm_host_reading(
    arm_host *host, unsigned joint, arm_real position, arm_real velocity, arm_real effort);

/* Once a period. `points` has one for each joint, or is 0 if there are no new ones.
 * The commands are as the drives count. */
void arm_host_step(
    arm_host *host, unsigned mode, const arm_set_point *points, arm_command commands[ARM_JOINTS]);

/* Factors on a joint's exported gains; and kg at the tip. Each returns 0 if that is out of bounds. */
int arm_host_gains(arm_host *host, unsigned joint, arm_real stiffness, arm_real damping);
int arm_host_payload(arm_host *host, arm_real mass);

#if ARM_MIT
/* The frame of a command, and those that switch a drive on and off. */
void arm_mit_command(unsigned joint, const arm_command *command, arm_frame *frame);
void arm_mit_switch(unsigned joint, int on, arm_frame *frame);

/* Hand over each frame that arrives. Returns 0 if it is no reply of this arm's drives. */
int arm_host_receive(arm_host *host, const arm_frame *frame);
#endif

/* The model, in the robot's own coordinates. Positions must be within +-32768.
 * Inverse dynamics has the rotors, but no friction. */
void arm_gravity(const arm_real *q, arm_real payload, arm_real *effort);
void arm_inverse_dynamics(
    const arm_real *q, const arm_real *qd, const arm_real *qdd, arm_real payload, arm_real *effort);
void arm_friction(const arm_real *qd, arm_real *effort);

/* The bare law, from the host's points and readings, with no supervisor and in those coordinates. */
void arm_host_law(arm_host *host, arm_command commands[ARM_JOINTS]);

#endif
