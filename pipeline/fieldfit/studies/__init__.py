"""One question answered from loose files: coverage, predictions, exposure, zones and plans."""
