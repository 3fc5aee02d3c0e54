"""Storing what was read: files, revisions and other sources."""
