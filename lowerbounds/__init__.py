"""Turn a sketch into a compressor, and so measure the space that it must take."""
