from lastcall._files import Column

CUSTOMER = Column("customer", "--customer")
VALUE = Column("value", "--value")
PROBABILITY = Column("probability", "--probability")


def rows_of(table):
    columns = table.text(CUSTOMER), table.numbers(VALUE), table.probabilities(PROBABILITY)
    return list(zip(*columns, strict=True))
