"""The trader's screen. It lives at the top of the import order, since it shows every mechanism.

The page is an empty frame, and one socket fills it with rows, read through the same views as the API. Its
forms call the API itself.
"""
