# The two passes of Newton-Euler over a run of links, under a scheme's rule.


cdef inline void place_some(
    int count, const Link* links, const lanes* q, Pending* pending
) noexcept nogil:
    cdef double[ANGLES] offsets
    cdef Angle[ANGLES] angles
    cdef int i
    for i in range(count):
        offsets[i] = links[i].offset
    sincos_of(count, q, offsets, angles)
    for i in range(count):
        pending[i].joint.c, pending[i].joint.s = angles[i].c, angles[i].s


cdef void place_joints(Tree* tree, const lanes* q) noexcept nogil:
    """Find the rotation of every joint, those of remote children included."""
    cdef const Link* links = tree.links
    cdef Pending* pending = tree.pending
    cdef lanes squares = splat(0.0)
    cdef int n = tree.n_all
    cdef int i = 0
    while i + ANGLES <= n:
        place_some(ANGLES, links + i, q + i, pending + i)
        i += ANGLES
    if n - i == 3:
        place_some(3, links + i, q + i, pending + i)
    elif n - i == 2:
        place_some(2, links + i, q + i, pending + i)
    elif n - i == 1:
        place_some(1, links + i, q + i, pending + i)
    for i in range(n):
        squares = squares + q[i] * q[i]
    for i in range(n if not_below(squares, splat(HUGE_ANGLE * HUGE_ANGLE)) else 0):
        mend_huge_angles(&pending[i].joint, &q[i], links[i].offset)
    for i in range(n if tree.slides else 0):
        if links[i].prismatic:
            pending[i].joint = angle(links[i].cos_offset, links[i].sin_offset)
            pending[i].q = q[i]


cdef Wrench submerge(
    const Tree* tree, Rule rule, Clock clock, int i, const Body* body, lanes qd
) noexcept nogil:
    """Pass the flow on through link i, and return the water's load on it."""
    cdef const Link* link = &tree.links[i]
    cdef Flow flow = read_flow(tree[0], rule, clock, i)
    cdef int child = first_child(tree[0], i)
    flow = flow_step(link, tree.pending[i].joint, flow, body.origin.w, tree.pending[i].q, qd)
    while child != NONE:
        flow_to(tree[0], child)[0] = flow_message(flow, body.origin.w, &tree.links[child])
        child = next_child(tree[0], child)
    return water_wrench(link, body, &flow)


cdef inline Motion outward_link(
    Tree tree, Rule rule, Clock clock, int i, Shape shape, Motion message, lanes qd, lanes qdd
) noexcept nogil:
    """Link i's own load, and the messages for its children. Returns that for the next link."""
    cdef const Link* link = &tree.links[i]
    cdef Pending* pending = &tree.pending[i]
    cdef int child = link.branch
    message = read_motion(tree, rule, clock, i, message)
    cdef Body body = outward_step(link, shape, pending.joint, message, pending.q, qd, qdd)
    cdef Wrench own = inertial_wrench(link, shape, body)
    if tree.wet:
        own = add_wrenches(own, submerge(&tree, rule, clock, i, &body, qd))
    pending.load = own
    if rule.predictor == RATE and link.parent != BASE:
        # dF = F(t) - F(t-1), and likewise dK about the anchor
        tree.rate[i] = change(tree.history[i].own, about_anchor(link, shape, pending.q, own), clock)
    while shape == GENERAL and child != NONE:
        motion_to(tree, child)[0] = outward_message(body, &tree.links[child], GENERAL)
        child = tree.links[child].sibling
    return outward_message(body, link + 1, shape)  # the table ends with a blank link


cdef inline void sweep_outward(
    Tree tree, Rule rule, Clock clock, const lanes* qd, const lanes* qdd, bint wet, bint shaped
) noexcept nogil:
    """Base to tip, after `place_joints`: each link's motion and its own load."""
    cdef const Link* links = tree.links
    cdef Motion m = motion_to(tree, 0)[0]
    cdef bint first = shaped and links[0].shape == LEAN_PARALLEL
    cdef Py_ssize_t at
    cdef int i, j
    tree.wet = wet  # a constant, for the compiler
    if first:
        for j in range(4 if tree.ahead.stride else 0):
            prefetch(tree.ahead.rows[j], 0)
        m = first_step(links, links + 1, tree.pending.joint, m.a, qd[0], qdd[0], &tree.pending.load)
    for i in range(first, tree.n_own):
        if tree.ahead.stride:  # a line of each array per link, so memory works while we do
            at = i % LANES * tree.ahead.stride + i // LANES * tree.ahead.step
            for j in range(4):
                prefetch(tree.ahead.rows[j], at)
        if not links[i].carried:
            m = motion_to(tree, i)[0]
        if shaped and links[i].shape == LEAN_QUARTER:
            m = outward_link(tree, rule, clock, i, LEAN_QUARTER, m, qd[i], qdd[i])
        elif shaped and links[i].shape == LEAN_PARALLEL:
            m = outward_link(tree, rule, clock, i, LEAN_PARALLEL, m, qd[i], qdd[i])
        elif shaped and links[i].shape == LEAN:
            m = outward_link(tree, rule, clock, i, LEAN, m, qd[i], qdd[i])
        else:
            m = outward_link(tree, rule, clock, i, GENERAL, m, qd[i], qdd[i])
    for i in range(tree.n_own):
        tree.pending[i].effort = drive_effort(&links[i], qd[i], qdd[i])
    for i in range(tree.n_own if tree.has_friction else 0):
        tree.pending[i].effort += friction_effort(&links[i], qd[i])


cdef struct Inward:
    Wrench load
    Wrench rate  # RATE only


cdef inline Inward send_inward(
    Tree tree, Rule rule, Clock clock, int i, Inward subtree
) noexcept nogil:
    """What link i sends, from its subtree's load about its anchor and its children's rates."""
    if rule.predictor == RATE:
        subtree.rate = add_wrenches(tree.rate[i], subtree.rate)
        subtree.load = add_wrenches(subtree.load, subtree.rate)
    elif rule.predictor == FORECAST:
        subtree.load.f = forecast(&tree.history[i].forecasts[0], subtree.load.f, clock)
        subtree.load.n = forecast(&tree.history[i].forecasts[1], subtree.load.n, clock)
    elif rule.predictor == DEVIATION:
        subtree.load = subtract_wrenches(subtree.load, tree.planned[i][0])
    return subtree


cdef inline Inward receive_inward(
    Tree tree, Rule rule, Clock clock, int i, Shape shape, Inward message
) noexcept nogil:
    """What the parent makes of link i's message, in its own axes and about its origin."""
    cdef Angle joint = tree.pending[i].joint
    message.load = read_wrench(tree, rule, clock, i, 0, message.load)
    if rule.predictor == RATE:
        message.rate = read_wrench(tree, rule, clock, i, 1, message.rate)
        message.rate = wrench_into_parent(&tree.links[i], shape, joint, message.rate)
    elif rule.predictor == DEVIATION:
        message.load = add_wrenches(message.load, tree.planned[i][0])
    message.load = inward_step(&tree.links[i], shape, joint, message.load)
    return message


cdef inline void add_branch(Tree tree, Rule rule, int i, Inward received) noexcept nogil:
    """Hand what came from link i to its parent, which is not next to it."""
    cdef int parent = tree.links[i].parent
    tree.pending[parent].load = add_wrenches(tree.pending[parent].load, received.load)
    if rule.predictor == RATE:
        tree.rate[parent] = add_wrenches(tree.rate[parent], received.rate)


cdef inline Inward nothing_inward() noexcept nogil:
    cdef Inward message
    message.load = no_wrench()
    message.rate = no_wrench()
    return message


cdef inline Inward inward_link(
    Tree tree, Rule rule, Clock clock, int i, Shape shape, Inward message, lanes* effort
) noexcept nogil:
    """Link i's effort, from what the next link handed it. Returns that for the link before."""
    cdef const Link* link = &tree.links[i]
    cdef const Pending* pending = &tree.pending[i]
    message.load = about_anchor(link, shape, pending.q, add_wrenches(pending.load, message.load))
    effort[i] = pending.effort + joint_effort(link, shape, message.load)
    if link.parent == BASE:
        return nothing_inward()
    message = send_inward(tree, rule, clock, i, message)
    if rule.recorded or (shape == GENERAL and link.parent == REMOTE):
        wrenches_from(tree, i)[0] = message.load
        if rule.predictor == RATE:
            wrenches_from(tree, i)[1] = message.rate
        if link.parent == REMOTE:
            return nothing_inward()
    message = receive_inward(tree, rule, clock, i, shape, message)
    if link.carried:
        return message
    add_branch(tree, rule, i, message)
    return nothing_inward()


cdef inline void sweep_inward(
    Tree tree, Rule rule, Clock clock, lanes* effort, bint shaped
) noexcept nogil:
    """Tip to base: each joint's effort."""
    cdef Inward m = nothing_inward()
    cdef int i
    for i in range(tree.n_own if shaped else tree.n_all, tree.n_own, -1):  # on other ranks
        m.load = wrenches_from(tree, i - 1)[0]
        if rule.predictor == RATE:
            m.rate = wrenches_from(tree, i - 1)[1]
        add_branch(tree, rule, i - 1, receive_inward(tree, rule, clock, i - 1, GENERAL, m))
    m = nothing_inward()
    for i in range(tree.n_own - 1, -1, -1):
        if shaped and tree.links[i].shape == LEAN_QUARTER:
            m = inward_link(tree, rule, clock, i, LEAN_QUARTER, m, effort)
        elif shaped and tree.links[i].shape == LEAN_PARALLEL:
            m = inward_link(tree, rule, clock, i, LEAN_PARALLEL, m, effort)
        elif shaped and tree.links[i].shape == LEAN:
            m = inward_link(tree, rule, clock, i, LEAN, m, effort)
        else:
            m = inward_link(tree, rule, clock, i, GENERAL, m, effort)


# The compiled passes. Where a call names its rule or clock as a constant, the compiler
# makes a copy of the pass without the tests, and the hot cases get one.

cdef void outward(
    Tree* tree, Rule rule, Clock clock, const lanes* qd, const lanes* qdd
) noexcept nogil:
    cdef bint plain = not (tree.wet or rule.wired)
    if plain and not rule.stale_outward and rule.predictor != RATE:
        sweep_outward(tree[0], exact_rule(), FIRST, qd, qdd, False, False)
    elif plain and clock == STREAM and not rule.stale_outward:
        sweep_outward(tree[0], make_rule(False, True, RATE), STREAM, qd, qdd, False, False)
    elif plain and clock == STREAM and rule.predictor != RATE:
        sweep_outward(tree[0], make_rule(True, False, HOLD), STREAM, qd, qdd, False, False)
    else:
        sweep_outward(tree[0], rule, clock, qd, qdd, tree.wet, False)


cdef void inward(Tree* tree, Rule rule, Clock clock, lanes* effort) noexcept nogil:
    cdef bint plain = not (rule.wired or rule.recorded)
    if plain and not rule.stale_inward:
        sweep_inward(tree[0], exact_rule(), FIRST, effort, False)
    elif plain and clock == STREAM and rule.predictor == HOLD:
        sweep_inward(tree[0], make_rule(False, True, HOLD), STREAM, effort, False)
    elif plain and clock == STREAM and rule.predictor == RATE:
        sweep_inward(tree[0], make_rule(False, True, RATE), STREAM, effort, False)
    else:
        sweep_inward(tree[0], rule, clock, effort, False)


cdef void exact_outward(
    Tree* tree, const lanes* q, const lanes* qd, const lanes* qdd
) noexcept nogil:
    """Of a whole robot, with the steps that suit each link's shape."""
    place_joints(tree, q)
    if tree.wet:
        outward(tree, exact_rule(), FIRST, qd, qdd)
    else:
        sweep_outward(tree[0], exact_rule(), FIRST, qd, qdd, False, True)


cdef void newton_euler(
    Tree* tree, const lanes* q, const lanes* qd, const lanes* qdd, lanes* effort
) noexcept nogil:
    """Exact inverse dynamics."""
    exact_outward(tree, q, qd, qdd)
    sweep_inward(tree[0], exact_rule(), FIRST, effort, True)
