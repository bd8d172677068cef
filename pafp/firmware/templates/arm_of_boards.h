#define ARM_LINKS $links /* the joints and their mimics */
#define ARM_DEPTH $depth /* samples that may lie between enter and effort */
#define ARM_LAG $lag /* values that the law keeps; in predictive, the demands on their way */
#define ARM_WAIT $wait /* periods from a sample's enter to its effort; 0 if it acts once ready */
#define ARM_RUNS_AHEAD $runs_ahead /* 1 if enter takes the set point of ARM_WAIT periods later */
#define ARM_AHEAD $ahead /* periods by which the host sends a set point early */
#define ARM_AIM_TIME $aim_time /* seconds from a tick to the time of its aim_q */
#define ARM_PERIOD_US $period_us /* microseconds, rounded down */
#define ARM_LATE_US $late /* after which a sync frame that was due counts as lost */
#define ARM_RING $ring /* a power of two: room for all that is early or under way */
#define ARM_OUTWARD_AGE $outward_age /* by how many samples a message is old when it is read */
#define ARM_INWARD_AGE $inward_age
#define ARM_MOTION_VALUES $outward_size
#define ARM_WRENCH_VALUES $inward_size
#define ARM_SET_POINT_VALUES $set_point_size
#define ARM_VALUE_WORDS $value_words /* 32-bit words in a value on the wire */
#define ARM_FRAME_WORDS $frame_words /* in a full frame */
#define ARM_PADDED $padded /* 1 if frames have the lengths of CAN FD */
#define ARM_MOTION_FRAMES $outward_frames
#define ARM_WRENCH_FRAMES $inward_frames
#define ARM_SET_POINT_FRAMES $set_point_frames
#define ARM_STATUS_ID(link) (ARM_FIRST_ID + 1u + (link))
#define ARM_SET_POINT_ID(joint) ($set_point_id + (joint) * ARM_SET_POINT_FRAMES)
#define ARM_SETTING_ID ARM_SET_POINT_ID(ARM_JOINTS)

/* A module's faults are bits. They stay until init. */
#define ARM_FAULT_NUMBER 1u /* an input or result is not finite, or a position is beyond 32768 */
#define ARM_FAULT_MISSED 2u /* a neighbour has fallen silent */
#define ARM_FAULT_ORDER 4u /* a step came out of turn */

/* One joint at one sample: its sensors, and then its set point. */
typedef struct {
    arm_real q, qd;
    arm_real aim_q, aim_qd, aim_qdd;
    arm_real lead_q, lead_qd, lead_qdd;
    arm_real friction_speed;
    arm_real inertia;
} arm_input;
