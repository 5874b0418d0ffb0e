"""Digests of code and of values, which tell whether a stored result would come out the same today."""
