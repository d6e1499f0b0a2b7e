"""Compile the jaxpr of one point for the processor at hand.

unroll        walks the jaxpr, with `arrays`, `indexing` and `elementary`, and builds
graph         whose nodes are simplified as they are made;
emit          writes the graph as LLVM, with `instructions` and `nests`, and
machine       turns that into a function that Python can call.
"""
