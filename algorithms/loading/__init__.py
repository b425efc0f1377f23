"""Brings finished results into QGIS: grouped, styled and ready to play."""
