"""The way in for every order, whichever book it is for: routes and batches."""
