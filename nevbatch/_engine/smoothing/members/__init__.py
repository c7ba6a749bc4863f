"""The kinds of fit that the gate chooses from. Each has a function `fit(task) -> Member`."""
