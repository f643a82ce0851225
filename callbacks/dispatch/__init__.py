"""How a request becomes an answer: its settings are checked, its view is called, and the result is packed."""
