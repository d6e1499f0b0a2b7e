"""From a JAX function of one point to code that runs it on many. `pointwise` is the way in.

compiler/    jaxpr -> graph of scalars -> LLVM -> machine code, with a point in each SIMD lane
program      one such function: traced, compiled and loaded only when something needs it
cache        what a program keeps on disk, under a key made with `fingerprint`
native, xla  the two ways to run a program on a grid
primitive    how JAX differentiates, batches and lowers that
"""
