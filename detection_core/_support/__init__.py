"""What every part of the library uses: argument checks, array types and printing."""
