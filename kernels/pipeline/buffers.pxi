# The ideal buffer, which gives a value back one sample later.
#
# The lanes hold either consecutive samples of one move, where "one sample old" is a shift by
# one lane, or independent rollouts, where it is the vector of the previous call.

cdef enum Clock:
    FIRST  # the first sample: the buffers take its exact values
    STEP  # each lane is one sample further than in the previous call
    FIRST_STREAM  # consecutive samples, starting with the first
    STREAM  # consecutive samples that continue the previous call


cdef inline Clock clock_at(Py_ssize_t k, bint stream) noexcept nogil:
    if stream:
        return STREAM if k else FIRST_STREAM
    return STEP if k else FIRST


cdef inline Vec earlier(Vec* buffer, Vec now, Clock clock) noexcept nogil:
    """Put `now` in the buffer and return its value one sample ago."""
    cdef Vec old = buffer[0]
    buffer[0] = now
    if clock == STEP:
        return old
    if clock == FIRST:
        return now
    if clock == FIRST_STREAM:
        old = vec(splat(lane(now.x, 0)), splat(lane(now.y, 0)), splat(lane(now.z, 0)))
    return vec(shift_in(old.x, now.x), shift_in(old.y, now.y), shift_in(old.z, now.z))


cdef inline Wrench earlier_wrench(Wrench* buffer, Wrench now, Clock clock) noexcept nogil:
    return wrench(earlier(&buffer.f, now.f, clock), earlier(&buffer.n, now.n, clock))


cdef inline Motion earlier_motion(Motion* buffer, Motion now, Clock clock) noexcept nogil:
    now.w = earlier(&buffer.w, now.w, clock)
    now.dw = earlier(&buffer.dw, now.dw, clock)
    now.a = earlier(&buffer.a, now.a, clock)
    return now


cdef inline Wrench change(Wrench* buffer, Wrench now, Clock clock) noexcept nogil:
    """x(t) - x(t-1), which is zero at the first sample."""
    return subtract_wrenches(now, earlier_wrench(buffer, now, clock))


cdef inline lanes exponential_sum(
    lanes* total, lanes term, double rate, Clock clock
) noexcept nogil:
    """total(t) = rate total(t-1) + term(t), from zero."""
    cdef lanes before = total[0] if clock == STEP or clock == STREAM else splat(0.0)
    if clock == STEP or clock == FIRST:
        total[0] = before * rate + term
    else:
        total[0] = exponential_sums(before, term, rate)
    return total[0]
