# The constant description of a robot, or of one rank's part of it.

# One record per link, parents first; see link.pxi for the axes.
LINK_RECORD = np.dtype([
    ("parent", "i4"), ("prismatic", "?"), ("anchor", "f8", 3),
    ("yaw", "f8"), ("twist", "f8"), ("offset", "f8"),
    ("mass", "f8"), ("moment", "f8", 3), ("second_moment", "f8", 6),
    ("armature", "f8"), ("damping", "f8"), ("friction", "f8"), ("quadratic_friction", "f8"),
    ("damping_skew", "f8"), ("friction_skew", "f8"), ("effort_offset", "f8"),
    ("negligible", "f8"),
])
REMOTE_PARENT = REMOTE
LINK_VECTORS = sizeof(Link) // sizeof(lanes)


cdef Point point(values) except *:
    cdef Point p
    p.x, p.y, p.z = values
    return p


cdef void read_link(Link* link, record) except *:
    cdef double yaw, twist, mass, armature, xx, yy, zz, xy, xz, yz
    (
        link.parent, link.prismatic, anchor, yaw, twist, link.offset,
        mass, moment, (xx, yy, zz, xy, xz, yz), armature, link.damping, link.friction,
        link.quadratic_friction, link.damping_skew, link.friction_skew, link.effort_offset,
        link.negligible,
    ) = record
    link.anchor, link.moment = point(anchor), spread(point(moment))
    link.mass, link.armature = splat(mass), splat(armature)
    link.jxx, link.jyy, link.jzz = splat(xx), splat(yy), splat(zz)
    link.jxy, link.jxz, link.jyz = splat(xy), splat(xz), splat(yz)
    link.yawed = yaw != 0.0
    link.cos_yaw, link.sin_yaw = cos(yaw), sin(yaw)
    link.cos_twist, link.sin_twist = cos(twist), sin(twist)
    link.cos_offset, link.sin_offset = cos(link.offset), sin(link.offset)
    link.branch = NONE
    link.sibling = NONE


cdef void read_hulls(Link* link, list records, Arena arena) except *:
    cdef Hull* hull
    link.hulls = <Hull*>arena.take(len(records) * sizeof(Hull))
    link.n_hulls = len(records)
    link.has_extras = link.has_extras or link.n_hulls > 0
    for i, (center, axis, half_length, terms) in enumerate(records):
        hull = &link.hulls[i]
        hull.center, hull.axis, hull.half_length = point(center), point(axis), half_length
        hull.displaced, hull.added_mass, hull.added_inertia, hull.drag = terms


cdef Shape shape_of(const Link* link, bint regrouped) noexcept:
    cdef const Link* following = link + 1
    if (
        link.prismatic or link.yawed or link.has_extras or not regrouped
        or link.anchor.y or (following.carried and following.anchor.y)
    ):
        return GENERAL
    if link.sin_twist == 0 and link.cos_twist == 1:
        return LEAN_PARALLEL
    return LEAN_QUARTER if link.sin_twist == 1 and fabs(link.cos_twist) < 1e-16 else LEAN


# A robot's own compiled dynamics, from (q, qd, qdd or tau, added armature, links) to the result.
# After that it leaves a number that is positive unless the generic kernels must have the last word.
# As it works, it fetches n vectors from each of the four addresses in `ahead` into the cache.
ctypedef void (*Specialized)(
    const lanes* q, const lanes* qd, const lanes* given, const lanes* armature,
    const void* links, const void* ahead, lanes* result,
) noexcept nogil


@cython.final
cdef class Model:
    """A table of links. The last `n_remote` of them run on other ranks.

    With mimic joints, `mimics` holds (joint, ratio, bias) for each link. Under water, `water`
    holds the current, and for each link a list of its hulls' fields. If it is `regrouped`, no
    revolute link has anything on its axis.
    """

    cdef Arena arena
    cdef Link* links
    cdef Mimic* mimics
    cdef readonly int n_own, n_all, n_joints
    cdef bint whole, wet
    cdef Point gravity, current
    cdef Transmission transmission
    cdef Specialized[2] in_double, in_single  # inverse and forward; NULL if there are none
    cdef Specialized[2] for_any_links  # these read the links' inertia

    def __cinit__(
        self, records, gravity, int n_remote=0, mimics=None, water=None,
        bint regrouped=False,
    ):
        cdef Link* link
        cdef int i
        self.n_all = len(records)
        self.n_own = self.n_all - n_remote
        if records.dtype != LINK_RECORD or not 0 < self.n_own <= self.n_all:
            raise ValueError("expected at least one link record")
        self.gravity = point(gravity)
        self.arena = Arena()
        self.links = <Link*>self.arena.take((self.n_all + 1) * sizeof(Link))
        self.whole = n_remote == 0
        for i, record in enumerate(records.tolist()):
            link = &self.links[i]
            read_link(link, record)
            if not (REMOTE if i < self.n_own else 0) <= link.parent < min(i, self.n_own):
                raise ValueError("parents must precede their children")
            self.whole = self.whole and link.parent != REMOTE
            link.carried = 0 < i < self.n_own and link.parent == i - 1
            if link.parent >= 0 and not link.carried:
                link.sibling = self.links[link.parent].branch
                self.links[link.parent].branch = i
                self.links[link.parent].has_extras = True
        self.wet = water is not None
        if self.wet:
            self.current = point(water[0])
            for i in range(self.n_own):
                read_hulls(&self.links[i], water[1][i], self.arena)
        for i in range(self.n_own if self.whole and not self.wet else 0):
            self.links[i].shape = shape_of(&self.links[i], regrouped)
        self.n_joints = self.n_own
        if mimics is not None:
            joints = {mimic[0] for mimic in mimics}
            self.n_joints = len(joints)
            if len(mimics) != self.n_own or joints != set(range(self.n_joints)):
                raise ValueError("expected a mimic for each link and a link for each joint")
            self.mimics = <Mimic*>self.arena.take(self.n_own * sizeof(Mimic))
            for i, mimic in enumerate(mimics):
                self.mimics[i].joint, self.mimics[i].ratio, self.mimics[i].bias = mimic

    def couple_drives(self, records, ratios):
        """Add drives that turn with several joints: a record and a row of ratios for each."""
        cdef Link* drives = <Link*>self.arena.take(len(records) * sizeof(Link))
        for i, record in enumerate(records.astype(LINK_RECORD).tolist()):
            read_link(drives + <int>i, record)
        self.transmission.ratios = self.arena.hold(ratios, len(records), self.n_joints).data
        self.transmission.drives, self.transmission.n_joints = drives, self.n_joints
        self.transmission.count = len(records)

    def add_coupled_drives(self, qd, qdd, tau):
        """Add their efforts along a move to those of the links, which were found elsewhere."""
        cdef Samples samples = Samples(qd, qdd, tau)
        cdef Rows rows = rows_of(tau, samples.count, self.n_joints, True)
        cdef Py_ssize_t k = 0
        while self.transmission.count and k < samples.count:
            samples.load(k, True)
            add_drive_efforts(
                &self.transmission, samples.loaded[0], samples.loaded[1], samples.loaded[2]
            )
            store_rows(window(rows, k, 0), self.n_joints, samples.loaded[2])
            k += LANES

    def specialize(self, compiled, bint varied=False):
        """Take over machine code. `compiled.addresses` has 0 for the functions that it lacks."""
        cdef size_t[4] addresses = compiled.addresses
        self.arena.held.append(compiled)
        for i in range(2):
            if varied:
                self.for_any_links[i] = <Specialized>addresses[i]
            else:
                self.in_double[i] = <Specialized>addresses[i]
                self.in_single[i] = <Specialized>addresses[2 + i]

    cdef Coupling new_coupling(self, Arena arena) except *:
        cdef Coupling coupling
        coupling.mimics = self.mimics
        coupling.n_links = self.n_own
        coupling.n_joints = self.n_joints
        coupling.q = arena.columns(self.n_own)
        coupling.qd = arena.columns(self.n_own)
        coupling.qdd = arena.columns(self.n_own)
        coupling.tau = arena.columns(self.n_own)
        return coupling

    cdef Tree new_tree(self, Arena arena, Rule rule) except *:
        """Make the working memory of one thread or rank."""
        cdef Tree tree
        cdef const Link* link
        cdef int n = self.n_all
        cdef int i
        memset(&tree, 0, sizeof(Tree))
        tree.links = self.links
        tree.n_own = self.n_own
        tree.n_all = n
        tree.wet = self.wet
        tree.outward_size = outward_size(rule, self.wet)
        tree.inward_size = inward_size(rule)
        tree.outward = <lanes*>arena.take(n * tree.outward_size * sizeof(lanes))
        tree.inward = <lanes*>arena.take(n * tree.inward_size * sizeof(lanes))
        tree.pending = <Pending*>arena.take(n * sizeof(Pending))
        if rule.stale_outward or rule.stale_inward:
            tree.buffers = <Buffers*>arena.take(n * sizeof(Buffers))
            tree.history = <History*>arena.take(n * sizeof(History))
        for i in range(n):
            tree.slides |= self.links[i].prismatic
        for i in range(self.n_own):
            link = &self.links[i]
            if link.friction or link.quadratic_friction or link.damping_skew or link.effort_offset:
                tree.has_friction = True
            if self.links[i].parent == BASE:  # gravity, as an upward acceleration of the base
                motion_to(tree, i).a = subtract(zero_vec(), spread(self.gravity))
                if self.wet:
                    flow_to(tree, i).v = subtract(zero_vec(), spread(self.current))
                    flow_to(tree, i).g = spread(self.gravity)
                if base_frame_order(rule):
                    pose_to(tree, i).axes = unit_axes()
        return tree
