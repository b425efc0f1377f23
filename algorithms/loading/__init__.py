"""Brings a finished series of maps into QGIS: grouped, styled and ready to play."""

from .publish import publish_series

__all__ = ["publish_series"]
