"""Risk factors and their moves: prices, calendars, exchange rates, curves and proxies."""
