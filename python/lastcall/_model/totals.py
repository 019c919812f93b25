"""The labels of a row that sums up others. Python and Polars read these patterns alike."""

_TOTAL = (
    r"(?:grand|sub|sous|eind|del)?(?:tota+l(?:e|es|en|t|i|s|ement)?|totaux)|(?:zwischen|end)?summe"
    r"|gesamt(?:summe|ergebnis|betrag|wert)?|insgesamt|(?:teil)?ergebnis|résultat|razem|celkem"
    r"|összesen|yhteensä|toplam|i alt|итого?|всего|σύνολο|[合总總小総][计計]|[합총소]계"
)
_STATISTIC = (
    r"sum|summ?a|somm[ae]|all|overall|results?|count|average|avg|mean|median|maximum|minimum"
    r"|(?:max|min|soma)[.:]|mittelwert|durchschnitt|moyenne|promedio|gemiddelde|média|średnia"
)
"""These are also names and categories, so they count only alone. Max needs more, such as `Max:`."""
_FILLER = r"(?:grand|sub|sous|weighted|overall|of|for|all|customers|rows|revenue|values?)"


def _alone(words: str) -> str:
    return rf"^[\W_]*(?:{_FILLER}[\W_]+){{0,2}}(?:{words})(?:[\W_]+{_FILLER}){{0,3}}[\W_]*$"


PLAIN = rf"(?i){_alone(_TOTAL)}"
"""`Total`, `Grand total` or `TOTAL:`."""
ANY = (
    rf"(?i){_alone(f'{_TOTAL}|{_STATISTIC}')}|^(?:sum|mean) (?:of |for |\()"
    rf"|(?:^|[\s(:/-])(?:{_TOTAL}|average|avg)(?:$|[\s):,/-])"
)
"""Also `Average`, `North total` or `Total (EUR)`."""
COMPANY = r"(?i)@|\b(?:ltd|limited|inc|llc|plc|corp|co|gmbh|ag|sa|bv)\.?$"
"""What marks a customer whatever else the name says, as in `Total Fitness Ltd`."""
