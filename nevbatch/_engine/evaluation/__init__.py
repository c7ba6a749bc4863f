"""All that is done for each grid point, in blocks, on the CPU or a GPU."""
