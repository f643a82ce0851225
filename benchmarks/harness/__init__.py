"""What the benchmarks and the tests share: real servers, asking them as the page does, and a browser."""
