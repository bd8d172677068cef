/* $mark
 * All joints in one program, for testing. */
#include "network.h"

/* Send `count` frames on a wire, and hand to its reader those that arrive. */
#define CARRY(wire, sent, count, reader) \
    do { \
        network_message *ring = all->in_flight[wire]; \
        network_message *fresh = &ring[all->sample % NETWORK_IN_FLIGHT]; \
        network_message *old = &ring[(all->sample - deliveries[wire].late) % NETWORK_IN_FLIGHT]; \
        unsigned i; \
        keep(fresh, sent, count); \
        for (i = 0; deliveries[wire].late && i < old->length; i++) { \
            reader##_receive(&all->reader, &old->frames[i]); \
        } \
        for (i = 0; deliveries[wire].at_once && i < fresh->length; i++) { \
            reader##_receive(&all->reader, &fresh->frames[i]); \
        } \
    } while (0)

#if $edges
static void keep(network_message *message, const arm_frame *frames, unsigned count)
{
    for (message->length = 0; message->length < count; message->length++) {
        message->frames[message->length] = frames[message->length];
    }
}
#endif

static void gather(arm_real *target, const arm_real *queued, unsigned joint)
{
    int i;
    for (i = 0; i < ARM_LAG; i++) target[i] = queued[joint * ARM_LAG + (unsigned)i];
}

void network_init(network *all, const arm_real *queued)
{
    arm_real own[$most_inputs * ARM_LAG + 1] = {0};
    all->sample = 0;
    $init
}

void network_enter(network *all, const arm_input *inputs)
{
    $enter
}

void network_finish(
    network *all, const arm_input *inputs, const network_fate *deliveries, arm_real *efforts)
{
    arm_frame frames[$most_frames];
    unsigned sent;
    $finish
    (void)deliveries;
    (void)sent;
    all->sample++;
}

unsigned network_fault(const network *all, unsigned module)
{
    switch (module) {
    $faults
    default: return 0;
    }
}
