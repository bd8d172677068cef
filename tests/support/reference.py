"""The schemes in plain NumPy, written from their definitions, one sample and link at a time."""

import numpy as np
from scipy.spatial.transform import Rotation


def scheme_torques(robot, move, stale_outward=False, stale_inward=False, rate=False):
    links, zero = robot.links, np.zeros(3)
    tau = np.zeros(move.q.shape)
    old_out = old_in = old_own = None
    for k, (q, qd, qdd) in enumerate(zip(move.q, move.qd, move.qdd, strict=True)):
        out, own, turn, reach, motion = {}, {}, {}, {}, {-1: (zero, zero, -np.array(robot.gravity))}
        slide = {-1: zero}
        for i, link in enumerate(links):
            z = np.array(link.axis)
            spin = Rotation.from_rotvec(z * q[i] * (not link.prismatic)).as_matrix()
            turn[i] = np.array(link.origin.rotation) @ spin
            slide[i] = z * q[i] * link.prismatic
            reach[i] = slide[link.parent] + link.origin.xyz
            w, dw, a = motion[link.parent]
            out[i] = (w, dw, _point(a, w, dw, np.array(link.origin.xyz)))
            w, dw, a = (turn[i].T @ v for v in (old_out if stale_outward and k else out)[i])
            if link.prismatic:
                a = _point(a, w, dw, slide[i]) + 2 * np.cross(w, z * qd[i]) + z * qdd[i]
            else:
                w, dw = w + z * qd[i], dw + z * qdd[i] + np.cross(w, z * qd[i])
            motion[i] = (w, dw, a)
            center, tensor = np.array(link.inertia.center), np.array(link.inertia.tensor)
            force = link.inertia.mass * _point(a, w, dw, center)
            moment = tensor @ dw + np.cross(w, tensor @ w) + np.cross(slide[i] + center, force)
            own[i] = np.array([force, moment])
        sent = {}
        for i, link in reversed(list(enumerate(links))):
            load, change = own[i].copy(), np.zeros((2, 3))
            for child in (c for c, other in enumerate(links) if other.parent == i):
                wrench, trend = (old_in if stale_inward and k else sent)[child]
                trend = trend @ turn[child].T * rate
                f, n = wrench @ turn[child].T + trend
                load += [f, n + np.cross(reach[child], f)]
                change += trend
            sent[i] = (load, change + own[i] - (old_own or own)[i])
            drive = link.drive
            tau[k, i] = load[0 if link.prismatic else 1] @ link.axis + drive.armature * qdd[i]
            tau[k, i] += drive.damping * qd[i] + drive.friction * np.sign(qd[i])
        old_out, old_in, old_own = out, sent, own
    return tau


def _point(a, w, dw, r):
    return a + np.cross(dw, r) + np.cross(w, np.cross(w, r))
