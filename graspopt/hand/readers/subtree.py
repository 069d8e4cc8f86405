"""One hand out of the description of a whole robot."""

import numpy as np

from graspopt._transmission.couplings import no_such
from graspopt.errors import InputError
from graspopt.hand.description import Description
from graspopt.shapes.placement import rigid


def from_root(robot: Description, root: object) -> Description:
    """The link `root` as the base, with all that is beyond it.

    Raises:
        InputError: If there is no such link, or a joint beyond it follows one that is not.
    """
    if not isinstance(root, str) or root not in robot.links:
        raise InputError(f"root: {no_such('link', root, robot.label, robot.links)}")
    kept, top = {root}, robot.links[root]
    while more := {name for name, link in robot.links.items() if link.parent in kept} - kept:
        kept |= more
    to_root = np.linalg.inv(top.placement)
    links = {name: link for name, link in robot.links.items() if name in kept}
    carriers = {link.joint for link in links.values()} - {top.joint}
    joints = {name: joint for name, joint in robot.joints.items() if name in carriers}
    for name, link in links.items():
        if link.joint == top.joint:
            links[name] = link._replace(joint=None, placement=to_root @ link.placement)
    links[root] = top._replace(parent=None, joint=None, placement=rigid())
    for name, joint in joints.items():
        if joint.parent == top.joint:
            joints[name] = joint._replace(parent=None, placement=to_root @ joint.placement)
    couplings = {name: rule for name, rule in robot.couplings.items() if name in joints}
    for name, rule in couplings.items():
        for driver in rule.ratios.keys() & robot.joints.keys() - joints.keys():
            raise InputError(
                f'root: "{name}" follows "{driver}", which is not beyond "{root}"; '
                "name a link above both"
            )
    return robot._replace(
        joints=joints,
        links=links,
        couplings=couplings,
        collision=[each for each in robot.collision if each.link in kept],
        visual=[each for each in robot.visual if each.link in kept],
    )
