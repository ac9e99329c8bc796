"""What `sketches.dask` and `sketches.spark` stand on."""
