"""B1–B11: targeted invitations for bonds.

A sender has a *TI*; each recipient has an *invitation*. `commands` is what either can do, and `routing`
is what the venue then does: it shows the TI to one recipient after another.
"""
