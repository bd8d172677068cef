/* $mark
 * Arithmetic that the joints share. */
#ifndef ARM_MATHS_H
#define ARM_MATHS_H

#include <math.h>

#include "arm.h"

#ifdef __FAST_MATH__
#error "-ffast-math would remove the checks for numbers that are not finite"
#endif

#ifdef __GNUC__
#define ARM_APART __attribute__((noinline)) /* keeps its caller's other paths short */
#else
#define ARM_APART
#endif

static inline arm_real arm_abs(arm_real x)
{
#if ARM_SINGLE
    return fabsf(x);
#else
    return fabs(x);
#endif
}

/* Both are false for NaN. */
static inline int arm_finite(arm_real x) { return x - x == 0; }
static inline int arm_position(arm_real x) { return arm_abs(x) < 32768; }

static inline arm_real arm_clamp(arm_real x, arm_real limit)
{
    return !(arm_abs(x) > limit) ? x : x > 0 ? limit : -limit;
}

/* Of an angle for which arm_position holds. */
static inline void arm_cos_sin(arm_real angle, arm_real result[2])
{
#if ARM_SINGLE
    /* Take off whole quarter turns, with pi/2 in three parts whose products are exact.
     * What is left is about pi/4 at most, where these Taylor series are good to 3e-8. */
    const int32_t quarters = (int32_t)(angle * 0.63661977f + 32768.5f) - 32768;
    const float k = (float)quarters;
    const float x = angle - k * 1.5703125f - k * 4.8351287841796875e-4f - k * 3.1391647e-7f;
    const float u = x * x;
    const float c = 1 + u * (-0.5f + u * (1.0f / 24 + u * (-1.0f / 720 + u * (1.0f / 40320))));
    const float s =
        x + x * u * (-1.0f / 6 + u * (1.0f / 120 + u * (-1.0f / 5040 + u * (1.0f / 362880))));
    switch ((uint32_t)quarters & 3u) {
    case 0: result[0] = c, result[1] = s; break;
    case 1: result[0] = -s, result[1] = c; break;
    case 2: result[0] = -c, result[1] = -s; break;
    default: result[0] = s, result[1] = -c; break;
    }
#else
    result[0] = cos(angle);
    result[1] = sin(angle);
#endif
}

static inline arm_real arm_cos(arm_real angle)
{
    arm_real both[2];
    arm_cos_sin(angle, both);
    return both[0];
}

static inline arm_real arm_sin(arm_real angle)
{
    arm_real both[2];
    arm_cos_sin(angle, both);
    return both[1];
}

#endif
