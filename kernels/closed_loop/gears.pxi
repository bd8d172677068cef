# An elastic gear between a motor and its link, taken implicitly by the midpoint rule.
#
# Over a step of h the motor accelerates by b and the link by a, and the spring's mean effort is
#     S = K (deflection + (h / 2) slip) + D slip = effort + on_motor b - on_link a,
# where slip is the difference of their mean speeds. The motor's own equation gives b from a, so
# the link feels the gear as an effort and more armature, and a step stays one pass of forward
# dynamics. The rule adds no damping, which would hide a loop that rings.

cdef struct Gear:
    bint elastic
    lanes stiffness, damping
    lanes rotor  # which the model counts with the link, so it is taken off again
    lanes deflection  # the motor's position less the link's
    lanes speed  # the motor's
    lanes effort, on_motor, on_link
    lanes load  # on the link, from outside


cdef Gear* read_gears(Arena arena, springs, int n) except? NULL:
    """`springs` has stiffness, damping, rotor, deflection and speed, of shape (rollouts, n)."""
    if springs is None:
        return NULL
    cdef Gear* gears = <Gear*>arena.take(n * sizeof(Gear))
    cdef const lanes* stiffness = arena.per_lane(springs.stiffness, n)
    cdef const lanes* damping = arena.per_lane(springs.damping, n)
    cdef const lanes* rotor = arena.per_lane(springs.rotor, n)
    cdef const lanes* deflection = arena.per_lane(springs.deflection, n)
    cdef const lanes* speed = arena.per_lane(springs.speed, n)
    for i in range(n):
        gears[i].elastic = lane(stiffness[i], 0) < INFINITY
        gears[i].stiffness, gears[i].damping, gears[i].rotor = stiffness[i], damping[i], rotor[i]
        gears[i].deflection, gears[i].speed = deflection[i], speed[i]
    return gears


cdef inline void wind(Gear* gear, double h, lanes link_speed, lanes weight) noexcept nogil:
    """The motor's mean speed has that weight of its change, and the link's a half."""
    cdef lanes slope = gear.stiffness * (0.5 * h) + gear.damping
    gear.effort = gear.stiffness * gear.deflection + slope * (gear.speed - link_speed)
    gear.on_motor, gear.on_link = slope * weight * h, slope * (0.5 * h)
