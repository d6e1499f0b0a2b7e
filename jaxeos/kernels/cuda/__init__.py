"""Run kernels on NVIDIA's cards.

driver     NVIDIA's own library, and `simulated` a stand-in for it on the CPU
card       one card: its launches, and whether it can be trusted
pieces     a grid of host arrays, a piece at a time, on every card
staged     inside a compiled JAX function, on XLA's own buffers
"""
