"""Control laws. A law is one file here and one line in its process's table."""
