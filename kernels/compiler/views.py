"""Functions that return a view of an argument.

A leaf cannot return an array, since it counts no references, and no function can return a record
within a tuple. These are pasted into their caller instead.
"""

from .deferred_codegen import inner

returns_view = inner(inline="always")
