/* $mark
 * What all joints of $arm share. Units are SI. */
#ifndef ARM_H
#define ARM_H

#include <stdint.h>

typedef $real arm_real;
#define ARM_SINGLE $single /* 1 if arm_real is float */
#define ARM_PERIOD $dt /* seconds between samples */
#define ARM_DEPTH $depth /* samples that may lie between enter and effort */
#define ARM_LAG $lag /* values that the law keeps; in predictive, the demands on their way */
#define ARM_MISSES $misses /* messages missed in a row that are a fault */
#define ARM_OUTWARD_AGE $outward_age /* by how many samples a message is old when it is read */
#define ARM_INWARD_AGE $inward_age
#define ARM_MOTION_VALUES $outward_size
#define ARM_WRENCH_VALUES $inward_size
#define ARM_VALUE_WORDS $value_words /* 32-bit words in a value on the wire */
#define ARM_FRAME_WORDS $frame_words /* in a full frame */
#define ARM_FRAME_BYTES $frame_bytes
#define ARM_PADDED $padded /* 1 if frames have the lengths of CAN FD */
#define ARM_MOTION_FRAMES $outward_frames
#define ARM_WRENCH_FRAMES $inward_frames

/* Faults are bits. They stay until init. */
#define ARM_FAULT_NUMBER 1u /* an input or result is not finite, or a position is beyond 32768 */
#define ARM_FAULT_MISSED 2u /* a neighbour has fallen silent */
#define ARM_FAULT_ORDER 4u /* a step came out of turn */

/* One joint at one sample: its sensors, and then its set point. */
typedef struct {
    arm_real q, qd;
    arm_real aim_q, aim_qd, aim_qdd;
    arm_real lead_q, lead_qd, lead_qdd; /* added to what Newton-Euler gets */
    arm_real friction_speed; /* at which friction is made up for */
    arm_real inertia; /* feedforward only */
} arm_input;

typedef struct {
    uint16_t id;
    uint16_t length;
    uint8_t data[ARM_FRAME_BYTES];
} arm_frame;

#endif
