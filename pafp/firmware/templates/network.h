/* $mark
 * All joints in one program, for testing. It also shows which inputs each one takes. */
#ifndef NETWORK_H
#define NETWORK_H

$includes

#define NETWORK_JOINTS $joints
#define NETWORK_MODULES $modules
#ifndef NETWORK_IN_FLIGHT
#define NETWORK_IN_FLIGHT 1 /* one more than the samples by which a message may be late */
#endif

/* What happens on one wire at one sample. */
typedef struct {
    uint16_t at_once; /* 1 if this sample's message arrives in time */
    uint16_t late; /* if not 0, that of so many samples ago arrives now */
} network_fate;

typedef struct {
    arm_frame frames[ARM_MAX(ARM_MOTION_FRAMES, ARM_WRENCH_FRAMES)];
    unsigned length;
} network_message;

typedef struct {
    $states
    network_message in_flight[2 * NETWORK_MODULES][NETWORK_IN_FLIGHT];
    unsigned long sample;
} network;

/* `queued` has ARM_LAG accelerations for each joint in turn. */
void network_init(network *all, const arm_real *queued);
void network_enter(network *all, const arm_input *inputs);
/* The other three steps. Module i has wire 2 i from its parent, and wire 2 i + 1 to it. */
void network_finish(
    network *all, const arm_input *inputs, const network_fate *deliveries, arm_real *efforts);
unsigned network_fault(const network *all, unsigned module);

#endif
