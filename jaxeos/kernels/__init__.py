"""A faster `jax.vmap` for functions of a few small arrays.

XLA's CPU back end cannot vectorise over a short last axis, and cuts a long formula into
a hundred kernels. Here a function of one point is unrolled into scalar operations
(`unroll`), simplified (`graph`), and emitted as one kernel for each loop body, with a
point in each SIMD lane (`emit`). `pointwise` is the way in.
"""
