"""Grids, polygons, raster files and the output folder."""
