/* The network as a control law for pafp's closed loop. It is not exported. */
#include "network.h"

typedef struct {
    network *all;
    const double *set_points; /* (samples, joints, 8) */
    const network_fate *deliveries; /* (samples, wires) */
    int64_t *fault; /* the first one's sample, module and bits */
} context;

int64_t network_size(void) { return sizeof(network); }

void network_step(const context *run, int64_t k, const double *q, const double *qd, double *command)
{
    arm_input inputs[NETWORK_JOINTS];
    arm_real efforts[NETWORK_JOINTS];
    unsigned j;
    for (j = 0; j < NETWORK_JOINTS; j++) {
        const double *p = &run->set_points[(k * NETWORK_JOINTS + j) * 8];
        inputs[j] = (arm_input){q[j], qd[j], p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]};
    }
    network_enter(run->all, inputs);
    network_finish(run->all, inputs, &run->deliveries[k * 2 * NETWORK_MODULES], efforts);
    for (j = 0; j < NETWORK_JOINTS; j++) command[j] = efforts[j];
    for (j = 0; j < NETWORK_MODULES && !run->fault[2]; j++) {
        run->fault[0] = k, run->fault[1] = j, run->fault[2] = network_fault(run->all, j);
    }
}
