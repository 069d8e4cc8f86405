"""A matplotlib figure that a notebook shows, although pyplot has not set up its back end."""

import io

from matplotlib.figure import Figure


class CellFigure(Figure):
    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi="figure")
        return picture.getvalue()
