"""The Detect view: uploads, what the server keeps of them, and the lanes that scan them."""
