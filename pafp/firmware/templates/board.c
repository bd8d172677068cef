/* $mark
 * The board of joint $joint. */
#include "${name}_board.h"

$same_export

#define JOINT ${index}u
#define PER_EFFORT $per_effort /* 1 over the drive's torque scale */
#define EACH_MODULE(DO) $each

static const arm_limits limits = {
    $limits
};
static const uint16_t joints[ARM_LINKS] = {$joints};

#define INIT(module) module##_init(&self->module, 0);
#define TAKE(module, message) module##_##message(&self->module, frame, &self->board.deadline)
#define GAINS(module) self->module.gains[0] = stiffness, self->module.gains[1] = damping;
#define PAYLOAD(module) self->module.payload = mass;
#define START(module) module##_start(&self->module, board->counter);
#define FAULT(module) | self->module.fault
#define SILENT(module) | self->module.silent
#define LOST(module) board->lost += self->module.lost, self->module.lost = 0;
#define DONE(module) &&self->module.counter[2] != self->module.counter[3]
#define PUT(module) module##_put(&self->module, entered, running, tag, &frames[count++]);
#define EARLIEST(module) \
    if (self->module.due[0] < first) first = self->module.due[0]; \
    if (self->module.due[1] < first) first = self->module.due[1];
#define INWARD(module) \
    else if (since >= self->module.due[1]) { \
        count = module##_step_inward(&self->module, frames); \
        if (finish(self)) arm_give(&self->board, PER_EFFORT); \
    }
#define OUTWARD(module) \
    else if (since >= self->module.due[0]) count = module##_step_outward(&self->module, frames);

void ${name}_board_init(${name}_board *self)
{
    arm_board_init(&self->board, JOINT, &limits);
    EACH_MODULE(INIT)
}

int ${name}_board_gains(${name}_board *self, arm_real stiffness, arm_real damping)
{
    if (!arm_gains_allowed(stiffness, damping)) return 0;
    EACH_MODULE(GAINS)
    return 1;
}

int ${name}_board_payload(${name}_board *self, arm_real mass)
{
    if (!arm_payload_allowed(mass)) return 0;
    EACH_MODULE(PAYLOAD)
    return 1;
}

static inline void set_deadline(${name}_board *self)
{
    int32_t first = self->$name.due[0];
    EACH_MODULE(EARLIEST)
    self->board.deadline = first;
}

static ARM_APART int take_setting(${name}_board *self, const arm_frame *frame)
{
    const uint32_t word = arm_get(frame->data);
    if (!arm_sound_word(frame, ARM_SIGNATURE)) return 0;
    if (arm_tag(frame) == ARM_SET_PAYLOAD) ${name}_board_payload(self, (arm_real)arm_float(word));
    if (arm_tag(frame) == JOINT << 1) {
        ${name}_board_gains(
            self, (arm_real)(word >> 16) / ARM_GAIN_STEPS,
            (arm_real)(word & 0xFFFFu) / ARM_GAIN_STEPS);
    }
    return 0;
}

static ARM_APART int take_sync(${name}_board *self, const arm_frame *frame)
{
    return arm_take_sync(&self->board, frame);
}

static ARM_APART int take_set_point(${name}_board *self, const arm_frame *frame)
{
    arm_take_set_point(&self->board, ARM_SET_POINT_ID(JOINT), frame);
    return 0;
}

static ARM_APART int take_fault(${name}_board *self, const arm_frame *frame)
{
    arm_take_fault(&self->board, frame, joints);
    $places
    return 0;
}

int ${name}_board_take(${name}_board *self, const arm_frame *frame)
{
    switch (frame->id) {
    case ARM_FIRST_ID: return take_sync(self, frame);
    case ARM_SETTING_ID: return take_setting(self, frame);
    $cases
    default: return 0;
    }
}

/* Take the effort of the oldest sample, if it is done and its time has come. */
static inline int finish(${name}_board *self)
{
    arm_real effort;
    if (!(1 EACH_MODULE(DONE))) return 0;
    if (ARM_WAIT && (uint16_t)(self->board.counter - self->$name.counter[3]) + 1 <= ARM_WAIT) return 0;
    effort = $effort;
    if (!(0 EACH_MODULE(SILENT) EACH_MODULE(FAULT))) self->board.modelled = effort;
    return 1;
}

/* A board does not hear its own frames, but its mimics need them. */
static inline void loop_back(${name}_board *self, const arm_frame *frames, unsigned count)
{
    while ($has_mimics && count--) ${name}_board_take(self, frames++);
}

unsigned ${name}_board_tick(${name}_board *self, arm_real q, arm_real qd, arm_frame *frames)
{
    arm_board *board = &self->board;
    const unsigned faults = 0 EACH_MODULE(FAULT);
    const arm_input *entered;
    unsigned count = 0;
    uint16_t tag;
    int running;
#if ARM_RUNS_AHEAD
    arm_input later;
#endif
    if (!board->synced) return 0;
    if (faults && board->supervisor.powered) {
        const unsigned cause = faults & ARM_FAULT_NUMBER ? ARM_CAUSE_NUMBER : ARM_CAUSE_SILENCE;
        arm_fault(&board->supervisor, cause, JOINT);
    }
    EACH_MODULE(LOST)
    arm_board_tick(board, q, qd, 0 EACH_MODULE(SILENT));
    if (faults || board->restart) {
        EACH_MODULE(START)
        board->restart = 0;
    }
#if ARM_RUNS_AHEAD
    entered = arm_input_at(board, (uint16_t)(board->counter + ARM_WAIT), &later);
#else
    entered = board->now;
#endif
    running = board->supervisor.state == ARM_RUNNING;
    if ((ARM_WAIT && finish(self)) || !running) arm_give(board, PER_EFFORT);
    tag = arm_status_tag(board);
    EACH_MODULE(PUT)
    board->deadline = ARM_NOT_DUE;
    if (0 EACH_MODULE(FAULT)) return 0;
    loop_back(self, frames, count);
    set_deadline(self);
    return count;
}

/* The oldest sample goes first. */
unsigned ${name}_board_work(${name}_board *self, int32_t since, arm_frame *frames)
{
    unsigned count = 0;
    if (0 EACH_MODULE(FAULT)) {
        self->board.deadline = ARM_NOT_DUE;
        return 0;
    }
    EACH_MODULE(INWARD)
    EACH_MODULE(OUTWARD)
    loop_back(self, frames, count);
    set_deadline(self);
    return count;
}
