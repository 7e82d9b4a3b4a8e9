"""The trader's screen. It lives at the top of the import order, since it shows every mechanism.

Pages only read, through the same views as the API. Their forms call the API itself.
"""
