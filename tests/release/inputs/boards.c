/* A user's program for the two boards of planar2, written against the exported headers. */
#include <stdio.h>

#include "j1_joint1.h"
#include "j2_joint2.h"

static arm_input input(int joint, int k)
{
    const arm_real t = (arm_real)k * ARM_PERIOD, side = joint ? -1 : 1;
    arm_input now = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    now.q = 0.3f * side + t, now.qd = 1;
    now.aim_q = now.q + 0.01f, now.aim_qd = 1.1f, now.aim_qdd = 2 * side;
    now.lead_q = 0.002f, now.lead_qd = 0.004f, now.lead_qdd = -0.1f;
    now.friction_speed = 1, now.inertia = 0.7f;
    return now;
}

int main(void)
{
    j1_joint1_state first;
    j2_joint2_state second;
    arm_frame outward[J1_JOINT1_FRAMES], inward[J2_JOINT2_FRAMES];
    unsigned i, count;
    int k;
    j1_joint1_init(&first, 0);
    j2_joint2_init(&second, 0);
    for (k = 0; k < 6; k++) {
        const arm_input shoulder = input(0, k), elbow = input(1, k);
        j1_joint1_enter(&first, &shoulder, &elbow);
        j2_joint2_enter(&second, &elbow);
        count = j1_joint1_outward(&first, outward);
        for (i = 0; i < count; i++) j2_joint2_receive(&second, &outward[i]);
        if (!j2_joint2_outward_ready(&second)) return 1;
        j2_joint2_outward(&second, inward);
        count = j2_joint2_inward(&second, inward);
        for (i = 0; i < count; i++) j1_joint1_receive(&first, &inward[i]);
        if (!j1_joint1_inward_ready(&first)) return 2;
        j1_joint1_inward(&first, outward);
        printf("%.9g ", (double)j1_joint1_effort(&first, &shoulder));
        printf("%.9g\n", (double)j2_joint2_effort(&second, &elbow));
    }
    if (first.fault || second.fault) return 3;
    j1_joint1_outward(&first, outward);
    return first.fault == ARM_FAULT_ORDER && ARM_FAULT_NUMBER != ARM_FAULT_MISSED ? 0 : 4;
}
