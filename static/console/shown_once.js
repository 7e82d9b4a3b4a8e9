// Reloading this page would send its form again, and issue a second key.
history.replaceState(null, "", "../");
