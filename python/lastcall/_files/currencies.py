"""The signs and codes of currencies, so that a file with two of them can be refused."""

import re
from collections.abc import Collection

SIGN = r"[$£¥\u20a0-\u20c0\uffe5\uffe6\u0e3f]"
CURRENCY = re.compile(
    rf"(?:US|CA?|AU?|NZ|HK|MX|NT|R|S)\$|{SIGN}|[元円원]|zł|Kč|Ft|lei"
    r"|(?:kr|Fr|Rs|\u0440\u0443\u0431)\.?"
    r"|AED|ARS|AUD|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY"
    r"|KES|KRW|MXN|MYR|NGN|NOK|NZD|PEN|PHP|PKR|PLN|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR"
)
_SIGN_OF_CODE = {"EUR": "€", "GBP": "£", "INR": "₹", "JPY": "¥", "CNY": "¥", "PLN": "zł"}
_SIGN_OF_CODE |= dict.fromkeys(["USD", "CAD", "AUD", "NZD"], "$")
_CODE_IN_LOCALE = {"$-409": "USD", "$-1009": "CAD", "$-C09": "AUD", "$-1409": "NZD"}
_CODE_IN_LOCALE |= {"¥-411": "JPY", "¥-804": "CNY"}
"""A number format tells the currencies that share a sign apart by Windows' number of a locale."""


def currency_of(number_format: str) -> str | None:
    """The currency that a number format shows, as `[$€-407]` or `"€"` do. `[$-407]` has none."""
    for locale, code in _CODE_IN_LOCALE.items():
        number_format = number_format.replace(f"[${locale}]", code)
    found = CURRENCY.search(number_format.replace("[$", "[").replace("\\", ""))
    return found[0] if found else None


def are_one_currency(currencies: Collection[str]) -> bool:
    """A sign may stand for a code, as € does for EUR, but two codes are never one."""
    signs = {_SIGN_OF_CODE.get(each, each) for each in currencies}
    return len(signs) <= 1 and len(_SIGN_OF_CODE.keys() & currencies) <= 1
