# The working memory of a run of links, and the edges between them.
#
# An edge has its child's index. Its buffers and wires lie with whoever reads it.

cdef struct Pending:  # what a link keeps from its outward step for its inward one
    Angle joint
    Wrench load  # its own, plus that of its branches once they are known
    lanes q
    lanes effort  # the drive's share

cdef struct Buffers:  # of one edge
    Motion motion
    Flow flow
    Wrench inward[3]

cdef struct Ahead:  # rows of the arrays that a later vector of samples will read and write
    const double* rows[4]
    Py_ssize_t stride  # from one link's share to the next one's; 0 if there are none
    Py_ssize_t step  # and to that of the link LANES further on

cdef struct Tree:
    const Link* links
    int n_own  # links[n_own:n_all] are children that run on other ranks
    int n_all
    bint wet
    bint slides  # some joint is prismatic
    bint has_friction  # some drive has a `friction_effort`
    Ahead ahead
    Pending* pending
    # Each edge's messages, for when they do not stay in registers
    int outward_size, inward_size
    lanes* outward
    lanes* inward
    # The rest is for schemes.
    Py_ssize_t k  # the sample in the first lane
    bint late_channels  # stale messages between ranks age on their way, not in a buffer here
    Buffers* buffers
    Wire* wires  # outward and inward for each edge
    History* history
    Wrench* rate  # RATE: of each link's subtree
    Pose* pose  # FIRST_ORDER and SECOND_ORDER
    const Wrench** planned  # DEVIATION: each edge's wrench on the reference


cdef inline Motion* motion_to(Tree tree, int i) noexcept nogil:
    return <Motion*>(tree.outward + i * tree.outward_size)


cdef inline Flow* flow_to(Tree tree, int i) noexcept nogil:
    return <Flow*>(tree.outward + i * tree.outward_size + MOTION_SIZE)


cdef inline Pose* pose_to(Tree tree, int i) noexcept nogil:
    return <Pose*>(tree.outward + (i + 1) * tree.outward_size - POSE_SIZE)


cdef inline Wrench* wrenches_from(Tree tree, int i) noexcept nogil:
    return <Wrench*>(tree.inward + i * tree.inward_size)


cdef inline int first_child(Tree tree, int i) noexcept nogil:
    return i + 1 if i + 1 < tree.n_own and tree.links[i + 1].carried else tree.links[i].branch


cdef inline int next_child(Tree tree, int child) noexcept nogil:
    return tree.links[child - 1].branch if tree.links[child].carried else tree.links[child].sibling


cdef inline bint is_remote(Tree tree, int edge) noexcept nogil:
    return edge >= tree.n_own or tree.links[edge].parent == REMOTE


cdef inline bint is_buffered(Tree tree, int edge) noexcept nogil:
    """Whether a stale message on this edge has yet to wait for a sample."""
    return tree.links[edge].parent != BASE and not (tree.late_channels and is_remote(tree, edge))


cdef inline Motion read_motion(
    Tree tree, Rule rule, Clock clock, int edge, Motion sent
) noexcept nogil:
    """What the child reads, given what the parent sent at this sample."""
    cdef Motion held
    if rule.wired and tree.links[edge].parent != BASE:
        held = sent
        transmit(&tree.wires[2 * edge], tree.k, 0, MOTION_SIZE, &held)
        return held
    if rule.stale_outward and is_buffered(tree, edge):
        return earlier_motion(&tree.buffers[edge].motion, sent, clock)
    return sent


cdef inline Flow read_flow(Tree tree, Rule rule, Clock clock, int edge) noexcept nogil:
    cdef Flow flow = flow_to(tree, edge)[0]
    if rule.wired and tree.links[edge].parent != BASE:
        transmit(&tree.wires[2 * edge], tree.k, MOTION_SIZE, FLOW_SIZE, &flow)
    elif rule.stale_outward and is_buffered(tree, edge):
        flow.v = earlier(&tree.buffers[edge].flow.v, flow.v, clock)
        flow.g = earlier(&tree.buffers[edge].flow.g, flow.g, clock)
    return flow


cdef inline Wrench read_wrench(
    Tree tree, Rule rule, Clock clock, int edge, int part, Wrench sent
) noexcept nogil:
    """What the parent reads of one of the wrenches that the child sent at this sample."""
    cdef Wrench held
    if rule.wired:
        held = sent
        transmit(&tree.wires[2 * edge + 1], tree.k, part * WRENCH_SIZE, WRENCH_SIZE, &held)
        return held
    if rule.stale_inward and is_buffered(tree, edge):
        return earlier_wrench(&tree.buffers[edge].inward[part], sent, clock)
    return sent


cdef inline double inward_age(Tree tree, Rule rule, int edge) noexcept nogil:
    """In samples, of a stale message."""
    return tree.k - tree.wires[2 * edge + 1].held[tree.k] if rule.wired else 1.0


cdef inline void look_ahead(
    Tree* tree, Rows a, Rows b, Rows c, Rows d, Py_ssize_t row, Py_ssize_t column
) noexcept nogil:
    """Have the outward sweep fetch the rows that come 32 after `row`."""
    cdef Py_ssize_t at = (row + 32) * a.stride + column
    tree.ahead.rows[0] = a.data + at
    tree.ahead.rows[1] = b.data + at
    tree.ahead.rows[2] = c.data + at
    tree.ahead.rows[3] = d.data + at
    # Whole rows are one run of memory, and each link fetches the next piece of it.
    tree.ahead.stride = a.stride if a.stride > tree.n_own else LANES
    tree.ahead.step = LANES if a.stride > tree.n_own else LANES * LANES
