import random
from collections import Counter

from ceri_verify.solvers.equilibrium.solver import honours_ties, solve_ceri
from tests.solvers.equilibrium.markets import (
    narrow,
)
from tests.solvers.equilibrium.tied_markets import (
    is_tied_ceri,
    tied_economy,
)


def test_the_exact_test_is_the_definition():
    verdicts = Counter()
    for seed in range(200):
        economy = tied_economy(random.Random(seed))
        outcome = solve_ceri(economy.tie_broken(seed), narrow("1/5"))
        verdicts[verdict := honours_ties(economy, outcome)] += 1
        assert verdict == is_tied_ceri(economy, outcome)
    assert min(verdicts[True], verdicts[False]) > 30
