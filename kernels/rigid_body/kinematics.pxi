# The pose and Jacobian of one frame.

cdef struct Twist:  # in base axes
    Vec v, w

cdef struct Placement:  # a constant pose
    Point x, y, z, origin


cdef Placement read_placement(matrix) except *:
    cdef Placement result
    x, y, z, origin = matrix[:3].T.tolist()
    result.x, result.y, result.z, result.origin = point(x), point(y), point(z), point(origin)
    return result


cdef inline Pose spread_pose(const Placement* p) noexcept nogil:
    cdef Pose pose
    pose.axes = axes(spread(p.x), spread(p.y), spread(p.z))
    pose.origin = spread(p.origin)
    return pose


cdef inline Twist twist(Vec v, Vec w) noexcept nogil:
    cdef Twist result
    result.v = v
    result.w = w
    return result


cdef inline lanes power(Wrench load, Twist motion) noexcept nogil:
    return add_dot(dot(load.f, motion.v), load.n, motion.w)


cdef inline Twist pose_error(Pose goal, Pose pose, int rows) noexcept nogil:
    """What is left to go, in base axes. With 3 rows instead of 6, only the position counts."""
    cdef Twist error
    error.v = subtract(goal.origin, pose.origin)
    error.w = rotation_vector(composed(goal.axes, inverted(pose.axes))) if rows == 6 else zero_vec()
    return error


cdef void add_damped_step(
    const Twist* jacobian, int n, int rows, Twist error, lanes damping, lanes* q
) noexcept nogil:
    """q += J' (J J' + damping E)^-1 error, with the first rows of J."""
    cdef const lanes* entries = <const lanes*>jacobian
    cdef lanes* x = <lanes*>&error
    cdef lanes[36] product
    cdef lanes total
    cdef int a, b, j
    for a in range(rows):
        for b in range(a, rows):
            total = damping if a == b else splat(0.0)
            for j in range(n):
                total = total + entries[6 * j + a] * entries[6 * j + b]
            product[a * rows + b] = total
    solve_symmetric(rows, product, x)
    for j in range(n):
        for a in range(rows):
            q[j] = q[j] + entries[6 * j + a] * x[a]


@cython.final
cdef class Kinematics:
    """Working memory for one frame of a model. One thread may use it at a time.

    Args:
        model: The whole robot.
        base: The pose of the model's base axes, 4 x 4.
        link: The link that carries the frame, or -1 for the base.
        placement: The frame in that link's axes, 4 x 4.
    """

    cdef Model model
    cdef Arena arena
    cdef Placement base, placement
    cdef int n  # joints
    cdef int depth
    cdef int* path  # the links from the base to the frame
    cdef Mimic* mimics  # of those links
    cdef Angle* angles
    cdef Twist* axes  # of those joints: a point on each, and its direction
    cdef Twist* columns  # of the Jacobian, about the frame's origin
    cdef lanes* q
    cdef lanes* entries

    def __cinit__(self, Model model not None, base, int link, placement):
        if not model.whole or not BASE <= link < model.n_own:
            raise ValueError("expected a link of a whole robot")
        self.model = model
        self.n = model.n_joints
        self.base, self.placement = read_placement(base), read_placement(placement)
        path = []
        while link != BASE:
            path.append(link)
            link = model.links[link].parent
        self.depth = len(path)
        self.arena = Arena()
        self.path = <int*>self.arena.take(self.depth * sizeof(int))
        self.mimics = <Mimic*>self.arena.take(self.depth * sizeof(Mimic))
        for i, link in enumerate(reversed(path)):
            self.path[i] = link
            self.mimics[i] = mimic_of(model.mimics, link)
        self.angles = <Angle*>self.arena.take(self.depth * sizeof(Angle))
        self.axes = <Twist*>self.arena.take(self.depth * sizeof(Twist))
        self.columns = <Twist*>self.arena.take(self.n * sizeof(Twist))
        self.q = self.arena.columns(self.n)
        self.entries = self.arena.columns(6 * self.n + 16)

    cdef inline lanes position(self, const lanes* q, int i) noexcept nogil:
        return q[self.mimics[i].joint] * self.mimics[i].ratio + self.mimics[i].bias

    cdef Pose locate(self, const lanes* q) noexcept nogil:
        """The frame's pose."""
        cdef const Link* link
        cdef Pose pose = spread_pose(&self.base)
        cdef Pose frame = spread_pose(&self.placement)
        cdef lanes value
        cdef int i
        for i in range(self.depth):
            link = &self.model.links[self.path[i]]
            value = self.position(q, i)
            if link.prismatic:
                self.angles[i] = angle(link.cos_offset, link.sin_offset)
            else:
                self.angles[i] = sincos(value, link.offset)
                if not_below(magnitude(value), splat(HUGE_ANGLE)):
                    mend_huge_angles(&self.angles[i], &value, link.offset)
        for i in range(self.depth):
            link = &self.model.links[self.path[i]]
            pose = pose_step(link, self.angles[i], self.position(q, i), pose)
            self.axes[i].v = pose.origin
            self.axes[i].w = pose.axes.z
        pose.origin = add_along(pose.origin, pose.axes, frame.origin)
        pose.axes = composed(pose.axes, frame.axes)
        return pose

    cdef const Twist* jacobian(self, Vec origin) noexcept nogil:
        """After `locate`: a column for each joint, about that point."""
        cdef Twist* column
        cdef Vec axis
        cdef int i
        for i in range(self.depth):
            self.columns[self.mimics[i].joint].v = zero_vec()
            self.columns[self.mimics[i].joint].w = zero_vec()
        for i in range(self.depth):
            column = &self.columns[self.mimics[i].joint]
            axis = scale(self.axes[i].w, splat(self.mimics[i].ratio))
            if self.model.links[self.path[i]].prismatic:
                column.v = add(column.v, axis)
            else:
                column.v = add_cross(column.v, axis, subtract(origin, self.axes[i].v))
                column.w = add(column.w, axis)
        return self.columns

    cdef Twist velocity(self, Vec origin, const lanes* qd) noexcept nogil:
        """After `locate`: J qd."""
        cdef const Twist* columns = self.jacobian(origin)
        cdef Twist total = twist(zero_vec(), zero_vec())
        cdef int j
        for j in range(self.n):
            total.v = add_scaled(total.v, columns[j].v, qd[j])
            total.w = add_scaled(total.w, columns[j].w, qd[j])
        return total

    cdef void add_efforts(self, const lanes* q, const Wrench* load, lanes* tau) noexcept nogil:
        """tau += J' load"""
        cdef const Twist* columns = self.jacobian(self.locate(q).origin)
        cdef int j
        for j in range(self.n):
            tau[j] = tau[j] + power(load[0], columns[j])

    cdef bint add_one_load(self, const lanes* q, value, lanes* tau, int n) noexcept:
        """False unless the value is six finite numbers, in a list or a native array."""
        cdef int i
        if type(value) is list and len(<list>value) == 6:
            for i, number in enumerate(<list>value):
                if type(number) is not float and type(number) is not int:
                    return False
                try:
                    self.entries[i] = splat(<double>number)
                except OverflowError:
                    return False
            if not all_finite(self.entries, 6):
                return False
        elif not load_one(value, 6, self.entries):
            return False
        if n == self.n:
            self.add_efforts(q, <Wrench*>self.entries, tau)
        return n == self.n

    def batch_efforts(self, q, wrenches, tau):
        """Add J' wrench to `tau`, without the GIL. There is one wrench, or one per sample."""
        cdef Py_ssize_t count = len(q), k = 0
        cdef Rows q_rows = rows_of(q, count, self.n, False)
        cdef Rows loads = rows_of(wrenches, 1 if len(wrenches) == 1 else count, 6, False)
        cdef Rows tau_rows = rows_of(tau, count, self.n, True)
        cdef lanes* efforts = self.entries + 6 + LANES
        with nogil:
            while k < count:
                load_rows(window(q_rows, k, 0), self.n, self.q)
                load_rows(window(loads, k if loads.count > 1 else 0, 0), 6, self.entries)
                load_rows(window(tau_rows, k, 0), self.n, efforts)
                self.add_efforts(self.q, <Wrench*>self.entries, efforts)
                store_rows(window(tau_rows, k, 0), self.n, efforts)
                k += LANES

    def quick(self, q, bint jacobian):
        """One sample's pose or Jacobian, or None if `q` is out of the ordinary.

        This keeps the GIL, so all threads can share one frame for it.
        """
        if not load_one(q, self.n, self.q):
            return None
        cdef Pose pose = self.locate(self.q)
        matrix = new_matrix(6, self.n) if jacobian else new_matrix(4, 4)
        if jacobian:
            self.store_jacobian(first_rows(matrix, 1, 6 * self.n), pose.origin)
        else:
            self.store_pose(first_rows(matrix, 1, 16), &pose)
        return matrix

    cdef void store_pose(self, Rows rows, const Pose* pose) noexcept nogil:
        cdef const lanes* columns = <const lanes*>pose
        cdef int row, column
        for column in range(4):
            for row in range(3):
                self.entries[4 * row + column] = columns[3 * column + row]
            self.entries[12 + column] = splat(column == 3)
        store_rows(rows, 16, self.entries)

    cdef void store_jacobian(self, Rows rows, Vec origin) noexcept nogil:
        cdef const lanes* columns = <const lanes*>self.jacobian(origin)
        cdef int row, j
        for j in range(self.n):
            for row in range(6):
                self.entries[row * self.n + j] = columns[6 * j + row]
        store_rows(rows, 6 * self.n, self.entries)

    def batch(self, q, poses, jacobians):
        """Fill arrays of shape (samples, 16) and (samples, 6 n), without the GIL.

        Either may be None. Returns whether all positions are finite.
        """
        cdef Py_ssize_t count = len(q)
        cdef Rows q_rows = rows_of(q, count, self.n, False)
        cdef Rows pose_rows = Rows(NULL, 0, 0)
        cdef Rows jacobian_rows = Rows(NULL, 0, 0)
        cdef Py_ssize_t k = 0
        cdef bint finite = True
        cdef Pose pose
        if poses is not None:
            pose_rows = rows_of(poses, count, 16, True)
        if jacobians is not None:
            jacobian_rows = rows_of(jacobians, count, 6 * self.n, True)
        with nogil:
            while k < count:
                load_rows(window(q_rows, k, 0), self.n, self.q)
                finite &= all_finite(self.q, self.n)
                pose = self.locate(self.q)
                if pose_rows.count:
                    self.store_pose(window(pose_rows, k, 0), &pose)
                if jacobian_rows.count:
                    self.store_jacobian(window(jacobian_rows, k, 0), pose.origin)
                k += LANES
        return finite
