"""Every currency that Tailhouse knows: ISO 4217, the offshore yuan, coins and retired codes."""

# These mean a currency wherever they stand, in any case.
_COMMON = """
AUD BRL CAD CHF CNY CZK DKK EUR GBP HKD HUF ILS INR JPY KRW MXN NOK NZD PLN RON RUB SEK SGD TRY USD
ZAR
"""
# Many of these are also words or tickers, such as ALL and AMD. They count in capitals, and only
# where a currency is expected.
_OTHERS = """
AED AFN ALL AMD ANG AOA ARS ATS AWG AZN BAM BBD BDT BEF BGN BHD BIF BMD BND BOB BSD BTN BWP BYN BZD
CDF CLF CLP CNH COP CRC CUP CVE CYP DEM DJF DOP DZD EEK EGP ERN ESP ETB FIM FJD FKP FRF GEL GHS GIP
GMD GNF GRD GTQ GYD HNL HRK HTG IDR IEP IQD IRR ISK ITL JMD JOD KES KGS KHR KMF KPW KWD KYD KZT LAK
LBP LKR LRD LSL LTL LVL LYD MAD MDL MGA MKD MMK MNT MOP MRU MTL MUR MVR MWK MYR MZN NAD NGN NIO NLG
NPR OMR PAB PEN PGK PHP PKR PTE PYG QAR RSD RWF SAR SBD SCR SDG SHP SIT SKK SLE SOS SRD SSP STN SVC
SYP SZL THB TJS TMT TND TOP TTD TWD TZS UAH UGX UYU UZS VES VND VUV WST XAF XAG XAU XCD XCG XDR XOF
XPF YER ZMW ZWG BTC ETH USDC USDT
"""
CURRENCY_CODES = frozenset([*_COMMON.split(), *_OTHERS.split()])
# As the words of a header are folded, with two spellings that are no ISO codes.
CURRENCY_WORDS = (*_COMMON.lower().split(), "gbx", "rmb")


def is_currency_code(text: str) -> bool:
    """For a place where a currency is expected, as beside the word Cash."""
    return text in CURRENCY_CODES or text.lower() in CURRENCY_WORDS
