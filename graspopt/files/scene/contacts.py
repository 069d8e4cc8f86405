"""The `contacts` of a scene."""

from typing import Any

from graspopt.files import limits
from graspopt.files.scene.entry import Entry
from graspopt.grasp import Contact, patch
from graspopt.hand import HandPose

_PLACES = ("position", "offset", "patch")
_TEXTS = ("name", "link")
_NUMBERS = ("normal", "mu", "torsion", "min_force", "max_force", "tangent", "norm")


def read_contacts(entry: Entry, pose: HandPose | None) -> list[Contact]:
    items = entry.value if isinstance(entry.value, list) else []
    patches = (item.get("patch") for item in items if isinstance(item, dict))
    count = len(items) + sum(len(each) - 1 for each in patches if isinstance(each, list) and each)
    if count > limits.CONTACTS:
        raise entry.error(f"there are {count:,} contacts; the limit is {limits.CONTACTS:,}")
    return [contact for item in entry.items() for contact in _read(item, pose)]


def contact_document(contact: Contact) -> dict[str, Any]:
    """Every field that differs from its default."""
    defaults, document = Contact.__init__.__kwdefaults__ or {}, {}
    for key in (*_TEXTS, "position", *_NUMBERS):
        value = getattr(contact, key)
        if hasattr(value, "__len__") and not isinstance(value, str):
            document[key] = [float(part) for part in value]
        elif key not in defaults or value != defaults[key]:
            document[key] = value
    return document


def _read(entry: Entry, pose: HandPose | None) -> list[Contact]:
    found = entry.fields((*_PLACES, *_TEXTS, *_NUMBERS), ("normal", "mu"))
    place = entry.one_of(found, _PLACES)
    values: dict[str, Any] = {k: v.text() if k in _TEXTS else v.numbers() for k, v in found.items()}
    where, link = values.pop(place), values.get("link")
    if pose is not None and link is not None:
        with found["link"].blamed():
            pose.link_pose(link)
    with entry.blamed():
        if place == "position":
            return [Contact(where, **values)]
        if place == "patch":
            return patch(where, **values)
        if pose is None or link is None:
            raise entry.error('"offset" is in the frame of a link, so it needs "link" and a "hand"')
        return [pose.contact(offset=where, **values)]
