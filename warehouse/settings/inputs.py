"""The settings that say where prices come from and how to read them."""

from .section import Section


class InputSettings(Section):
    pass
