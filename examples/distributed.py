"""One grid over several machines. Start this on each, with its own number from 0:

    python examples/distributed.py HOST:PORT 2 0
    python examples/distributed.py HOST:PORT 2 1

HOST is machine 0. Every process makes the same calls, and each gets the whole result.
"""

import sys

import jax
import numpy as np

import jaxeos as jx

address, count, rank = sys.argv[1:4]
jax.distributed.initialize(address, int(count), int(rank), coordinator_bind_address=address)

result = jx.saturation(jx.model("pr", "pentane"), T=np.linspace(220, 465, 100_001))
print(f"process {rank}: {result.ok.sum()} points, checksum {float(result.P @ result.T)!r}")
