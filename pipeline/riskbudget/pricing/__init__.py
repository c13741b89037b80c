"""Terms and a market in; values, and profits under any moves, out.

    levels       each source's quotes by date: cross rates, and curves made whole
    curves       zero rates, from par yields if need be
    market       today's levels, and why a source has none
    moved        that market under S scenarios
    pricer       what a pricer declares
    pricers/     a file for each type of instrument, listed in `catalogue`
    book         every instrument, checked and priced once

The pricers share `coupons`, `payments` and `black_scholes`. In a docstring's shapes, n
counts instruments, k tenors and S scenarios.
"""
