"""Compile the jaxpr of one point for the processor at hand, for a GPU, or for XLA.

unroll        walks the jaxpr, with `arrays`, `indexing` and `elementary`, and builds
graph         whose nodes are simplified as they are made, and `routines` are shared;
emit          writes the graph as LLVM, with `instructions`, `nests` and `memory`;
lanes         makes a CPU's kernel of that, which `machine` turns into a function of Python's;
threads       makes a GPU's, which `ptx` turns into a card's machine code; or
lowering      writes the graph as JAX operations.
"""
