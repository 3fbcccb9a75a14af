"""All that leans on JAX's private or experimental side, or on how XLA compiles for a CPU.

The rest of windgym is plain JAX. It compiles through `jit.jit`, which means the same as
`jax.jit(precision.in_precision(function))` and could be replaced by that.
"""
