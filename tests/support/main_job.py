"""What the maps of the German sample's first three days must look like, however they were made."""

import numpy as np
from osgeo import gdal


def check_maps(folder, table):
    rows = np.genfromtxt(table, delimiter=",", names=True, dtype=None, encoding="utf-8")
    days = sorted(set(rows["date"]))
    assert sorted(p.name for p in folder.glob("*.tif")) == [
        f"{quantity}_{day}.tif" for quantity in ("prediction", "variance") for day in days
    ]
    for day in days:
        stations = rows[rows["date"] == day]
        predicted, _ = _at(folder / f"prediction_{day}.tif", stations)
        assert np.corrcoef(predicted, stations["pm10"])[0, 1] > 0.7
        near_stations, everywhere = _at(folder / f"variance_{day}.tif", stations)
        assert 0 < near_stations.mean() < everywhere.mean()


def _at(path, stations):
    dataset = gdal.Open(str(path))
    west, width, _, north, _, height = dataset.GetGeoTransform()
    cells = dataset.ReadAsArray()
    row, column = (stations["y"] - north) / height, (stations["x"] - west) / width
    last_row, last_column = np.array(cells.shape) - 1
    return cells[row.clip(0, last_row).astype(int), column.clip(0, last_column).astype(int)], cells
