"""Many references on a plane of two parameters: each method's error, its proof, and where to solve next."""

from mpcore.placement.placement import Cost, Method, Placement, Survey
from mpcore.placement.plane import Exact, Node, Plane, spanning_pair

__all__ = ["Cost", "Exact", "Method", "Node", "Placement", "Plane", "Survey", "spanning_pair"]
