"""`upstairs feed`: reads outside prices, and posts them to a venue as an ordinary API client."""
