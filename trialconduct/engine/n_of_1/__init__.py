"""An N-of-1 trial: one patient takes both arms in turn, in blocks of periods.

Each period is entered in the ledger as a patient would be, with its block as its baseline. So the
same looks, committee and closeout serve, and count blocks where they would count outcomes.
"""
