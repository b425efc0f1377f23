"""The geostatistics, free of QGIS and Qt."""
