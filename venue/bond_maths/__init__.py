"""Y2: prices, yields and accrued interest, by the street convention. It is pure, and all in Decimal."""
