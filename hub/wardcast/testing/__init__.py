"""For plugin authors: requests to call a method with, and the contract that every method must keep."""

from wardcast.testing.contract import check_model
from wardcast.testing.requests import make_request

__all__ = ["check_model", "make_request"]
