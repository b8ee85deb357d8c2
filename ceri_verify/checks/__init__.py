"""The properties, one to a module, and their checkers. `registry` lists them, and `judge` runs them.

`base` declares a `Property`. A checker gets a `Case` with its `criteria`, and `margins` voids a pass that could not
have failed. `extents` and `advice` add to a verdict. `gains`, `preferring` and `figures` compare and measure lotteries.
"""
