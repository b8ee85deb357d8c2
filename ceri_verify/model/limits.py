"""Limits on input. Each lies well above what a real market needs."""

MAX_FILE_BYTES = 1 << 30
MAX_WORKBOOK_BYTES = 1 << 28
MAX_CELLS = 50_000_000
MAX_NESTING = 64
# In a numerator or a denominator. Reducing a ratio takes time that grows with the square of the length. Version 0.1.0
# read decimals of 100,000 digits with an exponent down to -100,000, and this covers their denominators.
MAX_DIGITS = 200_000
MAX_GOODS = 100_000
MAX_COUNT = 10**12
MAX_BUNDLE_SIZE = 10_000
# Agents that an allocation names one by one; `count` allows more wherever lotteries are enough.
MAX_MEMBERS = 2_000_000
# Bundles of one agent that a method may list when her preferences are given as values.
MAX_LISTED_BUNDLES = 200_000
# Pairs of goods that conflict because they share a category of a fairpyx instance.
MAX_CATEGORY_PAIRS = 2_000_000
