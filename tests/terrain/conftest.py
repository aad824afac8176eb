import numpy as np
import pytest
import rasterio


@pytest.fixture
def write_raster(tmp_path):
    """Write a synthetic GeoTIFF. By default its top left corner is at 500,000 E, 4,420,000 N in UTM 36N."""

    def write(name, values, pixel=20.0, corner=(500_000, 4_420_000), crs="EPSG:32636", nodata=None, **tags):
        path, values = tmp_path / name, np.asarray(values, dtype=np.float32)
        path.parent.mkdir(parents=True, exist_ok=True)
        layout = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": "float32"}
        place = {
            "crs": crs,
            "transform": rasterio.Affine(pixel, 0, corner[0], 0, -pixel, corner[1]),
            "nodata": nodata,
        }
        with rasterio.open(path, "w", driver="GTiff", **layout, **place) as raster:
            raster.write(values, 1)
            for tag, value in tags.items():
                setattr(raster, tag, (value,))
        return path

    return write
