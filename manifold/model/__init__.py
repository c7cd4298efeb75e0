"""A saved model: its archive, and the reading and placing of new rows."""

from manifold.model.model import Model

__all__ = ["Model"]
