/* All boards on a bus, frame by frame. Steps take time, and the lowest identifier wins a wire.
 * It is not exported. */
$includes
#include "rig.h"

#define EACH_BOARD(DO) $each
#define PERIOD $period
#define STAGE $stage /* seconds; an outward step takes three, and an inward one two */
#define POOL 4096
#define SLACK (1e-9 * PERIOD)

/* By identifier, from the first */
static const struct {
    int kind, message, wire;
    double on_wire, in_flight;
} ways[] = {
    $ways
};

typedef struct {
    arm_frame frame;
    double time; /* from which it may be sent; once `flying`, at which it arrives */
    int sender, flying, lost;
} parcel;

typedef struct {
    double busy_until, ticked, due; /* `due` is when the latest tick should have been */
    int tick;
} processor;

#define STATE_OF(name, j) name##_board name;
typedef struct {
    EACH_BOARD(STATE_OF)
    processor processors[ARM_JOINTS];
    double wires[ARM_LINKS + 2]; /* when each is free */
    int count;
    parcel pool[POOL];
} parts;

int64_t rig_size(void) { return sizeof(parts); }

#define OPEN(name, j) name##_board_init(&own->name);
void rig_open(rig *all)
{
    parts *own = all->own;
    EACH_BOARD(OPEN)
}

#define BOARD(name, j) if (joint == j) return &own->name.board;
arm_board *rig_board(parts *own, int joint)
{
    EACH_BOARD(BOARD)
    return 0;
}

void rig_send(rig *all, int sender, const arm_frame *frames, int count, double time)
{
    parts *own = all->own;
    int i;
    for (i = 0; i < count && own->count < POOL; i++) {
        const int way = frames[i].id - ARM_FIRST_ID;
        const parcel sent = {
            frames[i], time, sender, 0, ways[way].message == way && is_lost(all, ways[way].kind)};
        own->pool[own->count++] = sent;
    }
}

/* As an acceptance filter would, this spares a board the messages of others. */
#define TAKE(name, j) \
    if (p.sender != j && (ways[way].kind < WRENCH || wanted_by_##name(p.frame.id))) { \
        if (name##_board_take(&own->name, &p.frame)) { \
            own->processors[j].tick = 1, own->processors[j].due = now; \
        } \
    }
$filters

static void deliver(parts *own, double now)
{
    int i, kept = 0;
    for (i = 0; i < own->count; i++) {
        const parcel p = own->pool[i];
        const int way = p.frame.id - ARM_FIRST_ID;
        if (!p.flying || p.time > now + SLACK) own->pool[kept++] = p;
        else if (!p.lost) { EACH_BOARD(TAKE) }
    }
    own->count = kept;
}

/* Start the winner on each free wire. The frames of one message's kind and link keep their order. */
static void arbitrate(parts *own, double now)
{
    int i, earlier, best;
    do {
        for (best = -1, i = 0; i < own->count; i++) {
            const parcel *p = &own->pool[i];
            const int way = p->frame.id - ARM_FIRST_ID;
            if (p->flying || fmax(p->time, own->wires[ways[way].wire]) > now + SLACK) continue;
            if (best >= 0 && own->pool[best].frame.id <= p->frame.id) continue;
            for (earlier = 0; earlier < i; earlier++) {
                const parcel *e = &own->pool[earlier];
                if (!e->flying && ways[e->frame.id - ARM_FIRST_ID].message == ways[way].message) break;
            }
            if (earlier == i) best = i;
        }
        if (best >= 0) {
            const int way = own->pool[best].frame.id - ARM_FIRST_ID;
            own->wires[ways[way].wire] = now + ways[way].on_wire;
            own->pool[best].time = now + ways[way].on_wire + ways[way].in_flight;
            own->pool[best].flying = 1;
        }
    } while (best >= 0);
}

/* From the tick of a sample that has just come to this. */
static void note_delay(rig *all, int joint, uint16_t counter, double time)
{
    const int64_t sample = all->period - (uint16_t)(all->period - counter);
    double *worst = &all->report[joint * REPORT + DELAY];
    if (all->report[joint * REPORT + STATE] == ARM_RUNNING) {
        *worst = fmax(*worst, time - (double)sample * PERIOD);
    }
}

#define ACT(name, j) \
    p = &own->processors[j], board = &own->name.board; \
    if (p->busy_until <= now + SLACK) { \
        const int late = board->synced && now + SLACK >= p->due + PERIOD + 1e-6 * ARM_LATE_US; \
        if (p->tick || late) { \
            if (!p->tick) p->due += PERIOD; \
            p->tick = 0, p->ticked = now; \
            count = (int)name##_board_tick(&own->name, (arm_real)q[j], (arm_real)qd[j], frames); \
            rig_send(all, j, frames, count, now + STAGE); \
        } \
        if (now + SLACK >= p->ticked + 1e-6 * board->deadline) { \
            const unsigned before = inward_steps_##name(&own->name); \
            const uint16_t sample = own->name.name.counter[ARM_WAIT ? 2 : 3]; \
            const int32_t since = (int32_t)(1e6 * (now - p->ticked) + 0.01); \
            count = (int)name##_board_work(&own->name, since, frames); \
            p->busy_until = now + (before != inward_steps_##name(&own->name) ? 2 : 3) * STAGE; \
            rig_send(all, j, frames, count, p->busy_until); \
            if (sample != own->name.name.counter[ARM_WAIT ? 2 : 3]) { \
                note_delay(all, j, sample, p->busy_until); \
            } \
        } \
    }

static void act(rig *all, double now, const double *q, const double *qd)
{
    parts *own = all->own;
    arm_frame frames[$most_frames];
    processor *p;
    arm_board *board;
    int count;
    EACH_BOARD(ACT)
}

static double next_event(parts *own, double now)
{
    double next = INFINITY;
    int i;
    for (i = 0; i < own->count; i++) {
        const parcel *p = &own->pool[i];
        const double wire = p->flying ? 0 : own->wires[ways[p->frame.id - ARM_FIRST_ID].wire];
        const double time = p->flying ? p->time : fmax(p->time, wire);
        if (p->flying || time > now + SLACK) next = fmin(next, time);
    }
    for (i = 0; i < ARM_JOINTS; i++) {
        const processor *p = &own->processors[i];
        const arm_board *board = rig_board(own, i);
        double time = p->tick ? now : p->ticked + 1e-6 * board->deadline;
        if (board->synced) time = fmin(time, p->due + PERIOD + 1e-6 * ARM_LATE_US);
        next = fmin(next, fmax(time, p->busy_until));
    }
    return fmax(next, now);
}

/* From the moment that the host sends a sync, which should arrive at the period's start. */
void rig_period(rig *all, const double *q, const double *qd, const double *effort)
{
    parts *own = all->own;
    const double start = (double)all->period * PERIOD - ways[0].on_wire;
    arm_frame frames[ARM_SET_POINT_FRAMES];
    double now;
    int j;
    for (j = 0; !all->period && j < ARM_LINKS + 2; j++) own->wires[j] = start;
    arm_sync_frame(frames, (uint16_t)all->period, (unsigned)all->mode);
    rig_send(all, -1, frames, 1, start);
    for (j = 0; j < ARM_JOINTS; j++) {
        const arm_set_point point = point_at(all, all->period + ARM_AHEAD, (unsigned)j);
        arm_set_point_frames(frames, (unsigned)j, (uint16_t)all->period, &point);
        rig_send(all, -1, frames, ARM_SET_POINT_FRAMES, start);
    }
    for (now = start; now < start + PERIOD - SLACK; now = next_event(own, now)) {
        deliver(own, now);
        act(all, now, q, qd);
        arbitrate(own, now);
    }
    for (j = 0; j < ARM_JOINTS; j++) {
        all->commands[5 * j + 4] = rig_board(own, j)->given;
        report(all, (unsigned)j, &rig_board(own, j)->supervisor);
    }
    all->period++;
    (void)effort;
}
