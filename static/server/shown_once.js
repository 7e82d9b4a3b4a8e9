// Reloading this page would send its form again, and replace the secret that it shows.
history.replaceState(null, "", location.href);
