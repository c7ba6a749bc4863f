"""The records, limits and errors that all other folders share."""
