# A scheme is a Rule: which messages are stale, and what a link puts in its inward one.

cdef enum Predictor:
    HOLD  # its wrench
    RATE  # its wrench plus the rates of the links' own loads, and those rates (PAFP2)
    FORECAST  # an autoregressive forecast of its wrench
    DEVIATION  # its wrench less that on the reference, which the reader adds again
    FIRST_ORDER  # its wrench in the base frame, with one difference; see base_frame.pxi
    SECOND_ORDER  # with two

PREDICTORS = {
    "hold": HOLD,
    "rate": RATE,
    "forecast": FORECAST,
    "deviation": DEVIATION,
    "first order": FIRST_ORDER,
    "second order": SECOND_ORDER,
}

cdef struct Rule:
    bint stale_outward
    bint stale_inward
    Predictor predictor
    bint wired  # the edges are wires instead of ideal buffers
    bint recorded  # every inward message is also left in the tree

cdef enum:  # numbers per sample
    MOTION_SIZE = 9
    FLOW_SIZE = 6
    POSE_SIZE = 12
    WRENCH_SIZE = 6

cdef struct Forecast:  # of one vector x, with d(t) = x(t) - x(t-1)
    Vec x, d
    lanes dd, ed  # exponential sums of d(t-1) . d(t-1) and of d(t) . d(t-1)

cdef union History:  # what a link's predictor remembers
    Wrench own[2]  # its own load, and that load's change
    Forecast forecasts[2]  # of force and moment


cdef inline Rule make_rule(bint outward, bint inward, Predictor predictor) noexcept nogil:
    cdef Rule rule
    rule.stale_outward = outward
    rule.stale_inward = inward
    rule.predictor = predictor
    rule.wired = False
    rule.recorded = False
    return rule


cdef inline Rule exact_rule() noexcept nogil:
    return make_rule(False, False, HOLD)


cdef Rule read_rule(scheme) except *:
    if scheme.prediction.name != "hold" and not scheme.stale_inward:
        raise ValueError("only a stale message is predicted")
    return make_rule(scheme.stale_outward, scheme.stale_inward, PREDICTORS[scheme.prediction.name])


cdef inline int base_frame_order(Rule rule) noexcept nogil:
    return 2 if rule.predictor == SECOND_ORDER else rule.predictor == FIRST_ORDER


cdef inline int outward_size(Rule rule, bint wet) noexcept nogil:
    """The motion, then the flow under water, then the pose for the base frame."""
    return MOTION_SIZE + (FLOW_SIZE if wet else 0) + (POSE_SIZE if base_frame_order(rule) else 0)


cdef inline int inward_size(Rule rule) noexcept nogil:
    """The wrench, then its rate or its differences."""
    return WRENCH_SIZE * (2 if rule.predictor == RATE else 1 + base_frame_order(rule))


def message_sizes(scheme, bint wet):
    """The numbers in a scheme's outward and inward message."""
    cdef Rule rule = read_rule(scheme)
    return outward_size(rule, wet), inward_size(rule)


cdef inline Vec forecast(Forecast* past, Vec x, Clock clock) noexcept nogil:
    """x + a d, with a in d(t) = a d(t-1) fitted by recursive least squares."""
    cdef Vec d = subtract(x, earlier(&past.x, x, clock))
    cdef Vec d_before = earlier(&past.d, d, clock)
    cdef lanes dd = exponential_sum(&past.dd, dot(d_before, d_before), 0.9, clock)
    cdef lanes ed = exponential_sum(&past.ed, dot(d_before, d), 0.9, clock)
    # The ridge keeps a history of mere rounding errors from setting a.
    return add_scaled(x, d, clipped(ed / (dd + 1e-300 + dot(d, d) * 0.01), -1.0, 1.0))
