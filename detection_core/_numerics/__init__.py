"""The numerical methods behind the exponents: quadrature, Legendre transforms and edge eigenvalues."""
