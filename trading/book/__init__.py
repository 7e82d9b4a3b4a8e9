"""L1–L22: the lit book's commands, Long Life, odd lots and its day. Matching itself is in `engine`."""
