"""Chunks of a batch, and the processes that work on them."""
