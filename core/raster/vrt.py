"""A VRT that shows a file per step as one raster with a band per step."""

from __future__ import annotations

from html import escape

from .backend import NODATA, tile_size
from .series import Series


def vrt_text(series: Series, kind: str) -> str:
    """With each source's size given, GDAL opens a file only when its band is read."""
    grid = series.grid
    tile_width, tile_height = tile_size(grid)
    size = f'RasterXSize="{grid.columns}" RasterYSize="{grid.rows}"'
    area = f'xOff="0" yOff="0" xSize="{grid.columns}" ySize="{grid.rows}"'
    lines = [f'<VRTDataset rasterXSize="{grid.columns}" rasterYSize="{grid.rows}">']
    if grid.crs:
        lines.append(f"  <SRS>{escape(grid.crs, quote=False)}</SRS>")
    numbers = ", ".join(repr(float(number)) for number in grid.geotransform)
    lines.append(f"  <GeoTransform>{numbers}</GeoTransform>")
    for band, (label, file) in enumerate(zip(series.labels, series.bands[kind].files), start=1):
        lines += [
            f'  <VRTRasterBand dataType="Float32" band="{band}">',
            f"    <Description>{label}</Description>",
            f'    <Metadata><MDI key="time">{label}</MDI></Metadata>',
            f"    <NoDataValue>{NODATA!r}</NoDataValue>",
            "    <SimpleSource>",
            f'      <SourceFilename relativeToVRT="1">{file.name}</SourceFilename>',
            "      <SourceBand>1</SourceBand>",
            f'      <SourceProperties {size} DataType="Float32"'
            f' BlockXSize="{tile_width}" BlockYSize="{tile_height}"/>',
            f"      <SrcRect {area}/>",
            f"      <DstRect {area}/>",
            "    </SimpleSource>",
            "  </VRTRasterBand>",
        ]
    return "\n".join([*lines, "</VRTDataset>", ""])
