"""[options.NAME]"""

from .section import Section


class OptionSettings(Section):
    pass
