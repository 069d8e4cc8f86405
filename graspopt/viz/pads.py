"""Adhesive pads, such as suction cups, whose many contacts are labelled and sized together."""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from graspopt._inputs import Array
from graspopt.viz.frame import Contacts
from graspopt.viz.framing import CONE_SLANT

_LEAST_CONTACTS = 5
_SMALLEST = 0.2  # of the usual size
_NUMBER = re.compile(r"\[\d+\]\Z|(?<=\Acontact) \d+\Z")


def labels_and_sizes(contacts: Contacts, reach: float) -> tuple[list[str], Array]:
    """For each contact, the label of its pad or else "", and the share of the usual size that
    its cone and its arrows are drawn at, so that neighbours stay apart."""
    labels, sizes = [""] * len(contacts.names), np.ones(len(contacts.names))
    for name, pad in _pads(contacts):
        label = f"contacts {pad.start} to {pad.stop - 1}" if name == "contact" else name
        labels[pad] = [label] * (pad.stop - pad.start)
        spacing = np.median(np.linalg.norm(np.diff(contacts.positions[pad], axis=0), axis=1))
        mu = max(contacts.friction[pad, :2].max(), 0.5)
        width = 2 * CONE_SLANT * reach * math.sin(math.atan(mu))
        sizes[pad] = np.clip(spacing / width, _SMALLEST, 1.0)
    return labels, sizes


def _pads(contacts: Contacts) -> Iterator[tuple[str, slice]]:
    """Runs of adhesive contacts with one normal, one pull and, but for their numbers, one name."""
    if not contacts.adhesion.any():
        return
    names = (_NUMBER.sub("", name) for name in contacts.names)
    keys = zip(names, contacts.adhesion.tolist(), contacts.axes[:, 0].tolist(), strict=True)
    start = 0
    for (name, pull, _), run in itertools.groupby(keys):
        count = len(list(run))
        if pull and count >= _LEAST_CONTACTS:
            yield name, slice(start, start + count)
        start += count
