/* $mark
 * Runs all joints on recorded inputs, with lost messages, against the efforts of pafp's engine. */
#include "self_test.h"

#include "network.h"

#define SAMPLES $samples

static const arm_real queued[NETWORK_JOINTS * ARM_LAG + 1] = {$queued};
static const arm_real tolerance[NETWORK_JOINTS] = {$tolerance};
static const arm_input inputs[SAMPLES][NETWORK_JOINTS] = {
    $inputs
};
static const network_fate deliveries[SAMPLES][2 * NETWORK_MODULES] = {
    $deliveries
};
static const arm_real expected[SAMPLES][NETWORK_JOINTS] = {
    $expected
};

unsigned arm_self_test(void)
{
    network all;
    arm_input broken[NETWORK_JOINTS];
    arm_real efforts[NETWORK_JOINTS];
    volatile arm_real zero = 0;
    unsigned k, j, entered = 0, failures = 0;
    network_init(&all, queued);
    for (k = 0; k < SAMPLES; k++) {
        for (; entered < SAMPLES && entered < k + ARM_DEPTH; entered++) {
            network_enter(&all, inputs[entered]);
        }
        network_finish(&all, inputs[k], deliveries[k], efforts);
        for (j = 0; j < NETWORK_JOINTS; j++) {
            const arm_real error = efforts[j] - expected[k][j];
            if (!(error <= tolerance[j] && -error <= tolerance[j])) failures++;
        }
    }
    for (j = 0; j < NETWORK_MODULES; j++) failures += network_fault(&all, j) != 0;

    /* A reading that is not a number must stop every joint that gets it. */
    for (j = 0; j < NETWORK_JOINTS; j++) {
        broken[j] = inputs[0][j];
        broken[j].q = zero / zero;
    }
    network_enter(&all, broken);
    network_finish(&all, broken, deliveries[0], efforts);
    for (j = 0; j < NETWORK_JOINTS; j++) failures += efforts[j] != 0;
    for (j = 0; j < NETWORK_MODULES; j++) failures += network_fault(&all, j) != ARM_FAULT_NUMBER;
    return failures;
}
