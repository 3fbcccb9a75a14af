"""Algorithms on one error, each with an integrator that its caller keeps."""

from windgym.control.feedback.boundary_layer import BoundaryLayer
from windgym.control.feedback.implicit import Implicit
from windgym.control.feedback.interface import Algorithm, Feedback, Loop
from windgym.control.feedback.pi import PI
from windgym.control.feedback.relay import ImplicitRelay, Relay
from windgym.control.feedback.super_twisting import ImplicitSuperTwisting, SuperTwisting

__all__ = [
    "PI",
    "Algorithm",
    "BoundaryLayer",
    "Feedback",
    "Implicit",
    "ImplicitRelay",
    "ImplicitSuperTwisting",
    "Loop",
    "Relay",
    "SuperTwisting",
]
