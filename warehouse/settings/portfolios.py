"""[portfolios.NAME]"""

from .section import Section


class PortfolioSettings(Section):
    pass
