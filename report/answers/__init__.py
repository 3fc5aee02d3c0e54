"""Typed answers, read from the views, which the pages and the commands both render."""
