"""The comparisons that versus.py runs, one kind of work a module."""
