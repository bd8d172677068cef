"""Take joints out of a tree, merging the bodies that they held into their parents."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pafp.model.geometry import Placement
from pafp.model.link import Frame, Link


def fold(
    links: Sequence[Link], frames: Sequence[Frame], positions: Mapping[str, float]
) -> tuple[list[Link], list[Frame]]:
    """Fix the named joints at their positions. Their links stay behind as frames."""
    kept: list[Link] = []
    folded: list[Frame] = []
    # Where each old link's frame now is: on which kept link, and where on it.
    homes = {-1: (-1, Placement())}
    for index, link in enumerate(links):
        home, outer = homes[link.parent]
        if link.joint not in positions:
            homes[index] = (len(kept), Placement())
            kept.append(replace(link, parent=home, origin=outer @ link.origin))
            continue
        placement = outer @ link.placement_at(positions[link.joint])
        homes[index] = (home, placement)
        folded.append(Frame(link.name, home, placement))
        if home >= 0:
            inertia = kept[home].inertia + link.inertia.placed(placement)
            hulls = [*kept[home].hulls, *(hull.placed(placement) for hull in link.hulls)]
            kept[home] = replace(kept[home], inertia=inertia, hulls=hulls)
    moved = [Frame(f.name, homes[f.link][0], homes[f.link][1] @ f.placement) for f in frames]
    # The base frame stays first and a tool frame last.
    return kept, [*(f for f in moved if f.link < 0), *folded, *(f for f in moved if f.link >= 0)]
