"""Basel's desk tests as the pages and the commands name them."""

# The title, the format of the statistic, and the rule.
BASEL_TESTS = {
    "exceptions_99": ("Exceptions at 99%", ".0f", "at most 12"),
    "exceptions_975": ("Exceptions at 97.5%", ".0f", "at most 30"),
    "multiplier": ("Multiplier", ".2f", "1.50 up to 4 exceptions at 99%"),
    "spearman": ("Spearman correlation", ".4f", "green above 0.80, red below 0.70"),
    "kolmogorov_smirnov": ("Kolmogorov-Smirnov", ".4f", "green below 0.09, red above 0.12"),
    "attribution": (
        "P&L attribution",
        "",
        "the worse of those two; back to green only with backtesting",
    ),
}
