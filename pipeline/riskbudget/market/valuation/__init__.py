"""The stage that converts and prices: positions as listed, to values and exposures.

prices       each instrument's latest price
currencies   the currency that each is in
marks        the value of one unit, where the positions give one
sizes        each row's value and exposure, in the run's currency
faults       why an instrument cannot be priced, and what is doubtful
stage        those steps in order
valuation    what the analyses need of the result
"""
