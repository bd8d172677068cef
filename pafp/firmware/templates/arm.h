/* $mark
 * What all parts of the controller of $arm share. Units are SI. */
#ifndef ARM_H
#define ARM_H

#include <stdint.h>

typedef $real arm_real;
#define ARM_SIGNATURE $signature /* of this export; no other has the same */
#define ARM_SINGLE $single /* 1 if arm_real is float */
#define ARM_PERIOD $dt /* seconds between samples */
#define ARM_JOINTS $joints
#define ARM_MISSES $misses /* messages missed in a row that are a fault */
#define ARM_LISTEN $listen /* periods for which enabling only listens, and gives no effort */
#define ARM_MOST_GAIN $most_gain /* the greatest factor on the gains */
#define ARM_MOST_PAYLOAD $most_payload /* kg at the tip, besides the model's */
#define ARM_FIRST_ID $first_id
#define ARM_FRAME_BYTES $frame_bytes

/* What one joint is told of one sample. */
typedef struct {
    arm_real aim_q, aim_qd, aim_qdd;
    arm_real lead_q, lead_qd, lead_qdd; /* added to what Newton-Euler gets */
    arm_real friction_speed; /* at which friction is made up for */
    arm_real inertia; /* feedforward only */
} arm_set_point;

typedef struct {
    uint16_t id;
    uint16_t length;
    uint8_t data[ARM_FRAME_BYTES];
} arm_frame;

$own
#endif
