"""Holding a component to the contract of its interface. The built-in parts pass the same checks."""

from manifold.contracts.examination import Verdict, check, examine

__all__ = ["Verdict", "check", "examine"]
