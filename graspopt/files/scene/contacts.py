"""The `contacts` of a scene."""

from typing import Any

from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.scene.entry import Entry
from graspopt.grasp import Contact, patch, suction_cup
from graspopt.hand import HandPose

_PLACES = ("position", "offset", "patch", "suction_cup")
_TEXTS = ("name", "link")
_NUMBERS = ("normal", "mu", "torsion", "min_force", "max_force", "tangent", "norm", "adhesion")
_CUP = ("position", "offset", "radius", "pressure", "count")
_CUP_CONTACTS = 16


def read_contacts(entry: Entry, pose: HandPose | None) -> list[Contact]:
    values = entry.value if isinstance(entry.value, list) else []
    count = len(values) if len(values) > limits.CONTACTS else sum(map(_size, entry.items()))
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


def _size(entry: Entry) -> int:
    """How many contacts an entry stands for, before any is made."""
    given = entry.value if isinstance(entry.value, dict) else {}
    if given.get("suction_cup") is not None:
        return _cup_count(entry.named()["suction_cup"].fields(_CUP))
    return max(len(given["patch"]), 1) if isinstance(given.get("patch"), list) else 1


def _cup_count(cup: dict[str, Entry]) -> int:
    count = cup["count"].number() if "count" in cup else _CUP_CONTACTS
    if not 1 <= count <= limits.CONTACTS or count % 1:
        raise cup["count"].error(
            f"found {count:g}; expected a whole number of contacts, up to {limits.CONTACTS:,}"
        )
    return int(count)


def _read(entry: Entry, pose: HandPose | None) -> list[Contact]:
    found = entry.fields((*_PLACES, *_TEXTS, *_NUMBERS), ("normal", "mu"))
    place = entry.one_of(found, _PLACES)
    where = found.pop(place)
    values: dict[str, Any] = {k: v.text() if k in _TEXTS else v.numbers() for k, v in found.items()}
    link = values.get("link")
    if pose is not None and link is not None:
        with found["link"].blamed():
            pose.link_pose(link)
    with entry.blamed():
        if place == "patch":
            return patch(where.numbers(), **values)
        if place != "suction_cup":
            return [_contact(place, where, pose, values)]
        cup = where.fields(_CUP, ("radius", "pressure"))
        place = where.one_of(cup, ("position", "offset"))
        middle = _contact(place, cup[place], pose, values).position
        radius, pressure = cup["radius"].number(), cup["pressure"].number()
        return suction_cup(
            middle, radius=radius, pressure=pressure, count=_cup_count(cup), **values
        )


def _contact(place: str, where: Entry, pose: HandPose | None, values: dict[str, Any]) -> Contact:
    if place == "position":
        return Contact(where.numbers(), **values)
    if pose is None or "link" not in values:
        raise InputError('"offset" is in the frame of a link, so it needs "link" and a "hand"')
    return pose.contact(offset=where.numbers(), **values)
