"""From a JAX function of one point to code that runs it on many. `pointwise` is the way in.

compiler/    jaxpr -> graph of scalars -> LLVM, with a point to a lane or a GPU's thread
program      one such function: traced, compiled and loaded only when something needs it
cache        what a program keeps on disk, under a key made with `fingerprint`
placement    which of `native`, `cuda/` and `xla` runs a program, given JAX's `devices`
grids        a grid in blocks, for threads to share; `ordering` puts like points side by side
primitive    how JAX differentiates, batches and lowers that
"""
