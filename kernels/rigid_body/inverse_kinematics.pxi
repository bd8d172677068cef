# Inverse kinematics by Levenberg-Marquardt within the joint limits. Each lane works on one target,
# and takes the next as soon as it is done, so a result does not depend on its batch.

from libc.math cimport ceil, floor, isfinite, rint

cdef enum:
    ITERATIONS = 150  # from one start
    NEAR_ITERATIONS = 5000  # once it is nearly there: at a singular pose the end is slow

cdef struct Attempt:  # what a lane is at
    Py_ssize_t target  # NONE if it idles
    int start  # 0 for the guess, then the restarts
    int iteration  # 0 until the start itself has been measured
    double miss, damping


cdef bint is_pose(const double* m) noexcept nogil:
    """Whether a 4 x 4 matrix holds a rotation, roughly, and ends with 0 0 0 1."""
    cdef int i, j
    if not fabs(m[12]) + fabs(m[13]) + fabs(m[14]) + fabs(m[15] - 1) <= 1e-6:
        return False
    for i in range(3):
        for j in range(3):
            if not fabs(
                m[4 * i] * m[4 * j] + m[4 * i + 1] * m[4 * j + 1] + m[4 * i + 2] * m[4 * j + 2]
                - (i == j)
            ) <= 0.05:
                return False
    return (
        m[0] * (m[5] * m[10] - m[6] * m[9]) - m[1] * (m[4] * m[10] - m[6] * m[8])
        + m[2] * (m[4] * m[9] - m[5] * m[8])
    ) > 0


def first_bad_target(targets):
    """The first row of 3 or 16 numbers that is no position or pose, or -1."""
    cdef Rows rows = rows_of(targets, len(targets), targets.shape[1], False)
    cdef Py_ssize_t k, i
    for k in range(rows.count):
        for i in range(rows.stride):
            if not isfinite(rows.data[k * rows.stride + i]):
                return k
        if rows.stride == 16 and not is_pose(rows.data + 16 * k):
            return k
    return -1


@cython.final
cdef class InverseKinematics:
    """Working memory for one frame. One thread may use it at a time.

    Args:
        bounds: Rows of the joints' lower and upper limits, and of their periods or 0.
        restarts: Further starts, one per row; NaN keeps a joint at its guess.
    """

    cdef Kinematics frame
    cdef int n, rows
    cdef const double* lower
    cdef const double* upper
    cdef Rows restarts, targets, guesses, solutions
    cdef double* misses
    cdef double tolerance
    cdef bint follow
    cdef Py_ssize_t taken  # targets that have been handed to a lane
    cdef const double* previous  # when following: the last solution
    cdef Attempt[LANES] attempts
    cdef Pose* goal
    cdef lanes* q  # the best so far from this start, with its error and Jacobian
    cdef Twist* error
    cdef Twist* jacobian
    cdef Twist* free
    cdef lanes* trial

    def __cinit__(self, Kinematics frame not None, bounds, restarts):
        cdef Arena arena = frame.arena
        cdef int n = frame.n
        self.frame, self.n = frame, n
        self.lower = arena.hold(bounds, 3, n).data
        self.upper = self.lower + n
        self.restarts = arena.hold(restarts, len(restarts), n)
        self.goal = <Pose*>arena.take(sizeof(Pose))
        self.error = <Twist*>arena.take(sizeof(Twist))
        self.jacobian = <Twist*>arena.take(n * sizeof(Twist))
        self.free = <Twist*>arena.take(n * sizeof(Twist))
        self.q, self.trial = arena.columns(n), arena.columns(n)

    def solve(self, targets, guesses, double tolerance, bint follow):
        """Return the nearest positions found, and by how much each misses.

        `targets` has rows of 3 or 16 numbers, and `guesses` one row or one for each. To `follow`
        is to start from the last solution, and only from there. Few targets keep the GIL.
        """
        cdef Py_ssize_t count = len(targets)
        self.rows = 3 if targets.shape[1] == 3 else 6
        self.targets = rows_of(targets, count, 3 if self.rows == 3 else 16, False)
        self.guesses = rows_of(guesses, 1 if len(guesses) == 1 else count, self.n, False)
        solutions, misses = np.empty((count, self.n)), np.empty(count)
        self.solutions = first_rows(solutions, count, self.n)
        self.misses = first_rows(misses, count, 1).data
        self.tolerance, self.follow, self.previous, self.taken = tolerance, follow, NULL, 0
        cdef bint busy = False
        for k in range(LANES):
            self.attempts[k].target = NONE
            if k == 0 or not follow:
                busy |= self.take_target(k)
        while busy:
            if count == 1:
                busy = self.iterate()
                continue
            with nogil:
                for _ in range(4096):
                    busy = self.iterate()
                    if not busy:
                        break
            PyErr_CheckSignals()
        return solutions, misses

    cdef bint take_target(self, int k) noexcept nogil:
        cdef const double* numbers = self.targets.data + self.taken * self.targets.stride
        cdef lanes* goal = <lanes*>self.goal
        cdef int row, column
        self.attempts[k].target = NONE
        if self.taken == self.targets.count:
            return False
        for row in range(3):
            set_lane(goal + 9 + row, k, numbers[row if self.rows == 3 else 4 * row + 3])
            for column in range(3 if self.rows == 6 else 0):
                set_lane(goal + 3 * column + row, k, numbers[4 * row + column])
        self.attempts[k].target = self.taken
        self.misses[self.taken] = INFINITY
        self.taken += 1
        self.begin(k, 0)
        return True

    cdef inline const double* guess_of(self, const Attempt* attempt) noexcept nogil:
        if self.previous:
            return self.previous
        return self.guesses.data + (attempt.target * self.n if self.guesses.count > 1 else 0)

    cdef inline double nearest_turn(self, int j, double q, double guess) noexcept nogil:
        """Of those that the limits allow."""
        cdef double period = self.upper[self.n + j]
        if not period or fabs(guess - q) <= period / 2:
            return q
        return q + period * min(
            max(rint((guess - q) / period), ceil((self.lower[j] - q) / period)),
            floor((self.upper[j] - q) / period),
        )

    cdef void begin(self, int k, int start) noexcept nogil:
        cdef Attempt* attempt = &self.attempts[k]
        cdef const double* guess = self.guess_of(attempt)
        cdef double value
        cdef int j
        attempt.start, attempt.iteration, attempt.damping = start, 0, 0.1
        for j in range(self.n):
            value = self.restarts.data[(start - 1) * self.n + j] if start else guess[j]
            set_lane(self.trial + j, k, value if isfinite(value) else guess[j])

    cdef bint finish(self, int k) noexcept nogil:
        """Keep a lane's result, and give it new work if there is any."""
        cdef Attempt* attempt = &self.attempts[k]
        cdef double* solution = self.solutions.data + attempt.target * self.n
        cdef int j
        if attempt.start == 0 or attempt.miss < self.misses[attempt.target]:
            self.misses[attempt.target] = attempt.miss
            for j in range(self.n):
                solution[j] = self.nearest_turn(j, lane(self.q[j], k), self.guess_of(attempt)[j])
        if attempt.miss <= self.tolerance:
            if self.follow:
                self.previous = solution
        elif attempt.start < self.restarts.count and not self.previous:
            self.begin(k, attempt.start + 1)
            return True
        return self.take_target(k)

    cdef bint iterate(self) noexcept nogil:
        """Measure each lane's trial, keep it if it is better, and make the next. False if done."""
        cdef lanes better = splat(0.0)
        cdef lanes damping = splat(1.0)
        cdef Attempt* attempt
        cdef bint busy = False
        cdef int j, k
        for j in range(self.n):
            self.trial[j] = clipped(self.trial[j], self.lower[j], self.upper[j])
        cdef Pose pose = self.frame.locate(self.trial)
        cdef Twist error = pose_error(self.goal[0], pose, self.rows)
        cdef const Twist* jacobian = self.frame.jacobian(pose.origin)
        cdef lanes miss = square_root(add_dot(dot(error.v, error.v), error.w, error.w))
        for k in range(LANES):
            attempt = &self.attempts[k]
            if attempt.target == NONE:
                continue
            if attempt.iteration == 0 or lane(miss, k) < attempt.miss * (1 - 1e-6):
                attempt.miss = lane(miss, k)
                attempt.damping *= 0.3 if attempt.iteration else 1.0
                set_lane(&better, k, 1.0)
            else:
                attempt.damping *= 10.0
            set_lane(&damping, k, attempt.damping * attempt.miss + 1e-13)
        keep_where(better, <lanes*>self.error, <lanes*>&error, 6)
        keep_where(better, <lanes*>self.jacobian, <const lanes*>jacobian, 6 * self.n)
        keep_where(better, self.q, self.trial, self.n)

        for j in range(self.n):  # a joint that is pushed against its limit takes no part
            better = where_below(
                splat(0.0),
                add_dot(dot(self.jacobian[j].v, self.error.v), self.jacobian[j].w, self.error.w),
                self.upper[j] - self.q[j],
                self.q[j] - self.lower[j],
            )
            better = where_below(splat(0.0), better, splat(1.0), splat(0.0))
            self.free[j] = twist(
                scale(self.jacobian[j].v, better), scale(self.jacobian[j].w, better)
            )
            self.trial[j] = self.q[j]
        add_damped_step(self.free, self.n, self.rows, self.error[0], damping, self.trial)

        for k in range(LANES):
            attempt = &self.attempts[k]
            if attempt.target == NONE:
                continue
            attempt.iteration += 1
            if attempt.miss > self.tolerance and attempt.damping < 1e5 and (
                attempt.iteration <= (NEAR_ITERATIONS if attempt.miss < 1e-5 else ITERATIONS)
            ):
                busy = True
            else:
                busy |= self.finish(k)
        return busy


cdef inline void keep_where(lanes chosen, lanes* kept, const lanes* new, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        kept[i] = where_below(splat(0.0), chosen, new[i], kept[i])
