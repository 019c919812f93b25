"""Lists small enough to work out by hand."""

# With one item, A and C earn 12, everyone 11.88, A and B 10.14, and A alone 6.
THREE = """\
customer,value,probability,stock,cost,ab,c
A,30,0.2,1,0,yes,no
B,11,0.6,1,0,yes,no
C,10,1,1,5,no,yes
"""

# North is the list above. South has an item for each customer, and earns 5 + 2.
TWO_SALES = """\
customer,value,probability,sale,stock,ab
A,30,0.2,north,1,yes
A,10,0.5,south,2,yes
B,11,0.6,north,1,yes
D,4,0.5,south,2,no
C,10,1,north,1,no
"""
