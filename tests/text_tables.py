"""Writers for text tables, and the ways in which people save them."""

from pathlib import Path

import numpy as np
from inputs import BOTH_SIGNS, WN, hermitian, resolvent

SAVED = {
    "CRLF and UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "commas": lambda text: text.replace(" ", ","),
    "decimal commas": lambda text: text.replace(", ", " ").replace(" ", ";").replace(".", ","),
    "a title": lambda text: "Run 7 of 2024-05-01\n" + text,
}


def rows(*columns):
    """A complex column stands for its two parts."""
    parts = [p for c in columns for p in ((c.real, c.imag) if np.iscomplexobj(c) else (c,))]
    lines = np.column_stack(np.broadcast_arrays(*parts)).tolist()
    return "".join(" ".join(map(repr, line)) + "\n" for line in lines)


def save(content):
    Path("g.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path("g.dat")


def dcore(blocks):
    """The text for {(shell, spin): size}, and each block as (M, n, n) on the positive w."""
    rng = np.random.default_rng(0)
    names, columns, matrices = ["Frequency"], [BOTH_SIGNS], []
    for (shell, spin), n in blocks.items():
        sigma = 2 * np.eye(n) + resolvent(hermitian(rng, n), BOTH_SIGNS)
        matrices.append(sigma[len(WN) :])
        for i, j in np.ndindex(n, n):
            names += [f"{p}(Sigma_{{shell={shell}, spin={spin}, {i}, {j}}})" for p in ("Re", "Im")]
            columns.append(sigma[:, i, j])
    header = "".join(f"# [{number}] {name}\n" for number, name in enumerate(names, 1))
    return "# Local self energy at imaginary frequency\n" + header + rows(*columns), matrices
