"""Serving the page: options, HTTP guards, the shared cache and the server itself."""
