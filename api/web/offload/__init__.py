"""Work that would hold up other requests, done in processes of its own.

These modules import no web framework, so that such a process starts quickly.
"""
