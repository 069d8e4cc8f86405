"""Vectors that stand in one cell, as Python, NumPy, MATLAB and people write them."""

import re

_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:float|int)\d+\(([^()]*)\)")
_WRAPPED = re.compile(r"[A-Za-z][\w.]*\((.*?)(?:, *dtype=[\w.]+)?\)", re.DOTALL)
_BRACKETS = {"[": "]", "(": ")", "{": "}", "<": ">"}


def components(cell: str) -> list[str]:
    """The text of each number. Commas are decimal marks only if something else separates."""
    text = _SCALAR.sub(r"\1", cell)
    if match := _WRAPPED.fullmatch(text):
        text = match[1]
    while len(text) > 1 and _BRACKETS.get(text[0]) == text[-1]:
        text = text[1:-1].strip()
    if ";" in text:
        return [part.strip() for part in text.split(";")]
    parts = [part.strip() for part in text.split(",")]
    if len(parts) <= 3 and all(len(part.split()) == 1 for part in parts):
        return parts
    return [part.removesuffix(",") for part in text.split()]


def rejoined(cells: list[str], separator: str) -> list[str]:
    """The cells of a row whose vectors have brackets but no quotes, and so were split."""
    whole: list[str] = []
    depth = 0
    for cell in cells:
        if depth > 0:
            whole[-1] += f"{separator}{cell}"
        else:
            whole.append(cell)
        depth = max(depth + sum(map(cell.count, "[({")) - sum(map(cell.count, "])}")), 0)
    return whole
