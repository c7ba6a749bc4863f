"""HDF5, .npy and .npz files, whatever they hold."""
