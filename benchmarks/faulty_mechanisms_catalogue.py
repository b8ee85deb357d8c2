"""Plausible faulty mechanisms, each with the promise that it breaks and the smallest economy that shows it."""

import os
import random
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

FAULTS = {}


@dataclass(frozen=True)
class Fault:
    """`agents` by `goods` is its least size: it shows there, and on no economy that is smaller in either."""

    mechanism: object
    broken: str
    agents: int
    goods: int
    options: dict = field(default_factory=dict)


def breaks(name, agents, goods, **options):
    def register(mechanism):
        FAULTS[mechanism.__name__] = Fault(mechanism, name, agents, goods, options)
        return mechanism

    return register


def enough(bundle, left):
    return all(left[good] >= bundle.count(good) for good in bundle)


def take_turns(economy, order=None, fits=enough, left=None):
    left = dict(economy["goods"]) if left is None else left
    allocation = {}
    for agent in economy["agents"] if order is None else order:
        allocation[agent["name"]] = bundle = next((each for each in agent["ranking"] if fits(each, left)), [])
        for good in bundle:
            left[good] -= 1
    return allocation


def eat(economy, number=Fraction, speed=lambda place: 1, most_steps=99, dust=0):
    """Simultaneous eating, as a matrix of agents by goods."""
    goods, agents = list(economy["goods"]), economy["agents"]
    left = {good: number(units) for good, units in economy["goods"].items()}
    matrix = [[number(0)] * len(goods) for _ in agents]
    for _ in range(most_steps):
        wishes = [[good for (good,) in agent["ranking"] if left[good] > dust] for agent in agents]
        eating = {k: wish[0] for k, wish in enumerate(wishes) if wish and 1 - sum(matrix[k]) > dust}
        if not eating:
            break
        rates = {good: sum(speed(k) for k in eating if eating[k] == good) for good in eating.values()}
        step = min([left[g] / rate for g, rate in rates.items()] + [(1 - sum(matrix[k])) / speed(k) for k in eating])
        for k, good in eating.items():
            matrix[k][goods.index(good)] += step * speed(k)
            left[good] -= step * speed(k)
    return matrix


def naive_shuffle(items, rng):
    items = list(items)
    for place in range(len(items)):
        other = rng.randrange(len(items))
        items[place], items[other] = items[other], items[place]
    return items


@breaks("feasibility", 1, 1)
def off_by_one_capacity(economy):
    return take_turns(economy, fits=lambda bundle, left: all(left[good] >= 0 for good in bundle))


@breaks("feasibility", 1, 1)
def zero_capacity_read_as_missing(economy):
    return take_turns(economy, left={good: units or 1 for good, units in economy["goods"].items()})


@breaks("ordinal-efficiency", 2, 1)
def capacities_ignored(economy):
    return take_turns(economy, left={good: min(units, 1) for good, units in economy["goods"].items()})


@breaks("feasibility", 1, 1)
def leftovers_forced_on_agents(economy):
    everything = [[good] for good in economy["goods"]]
    return take_turns(economy, [agent | {"ranking": agent["ranking"] + everything} for agent in economy["agents"]])


@breaks("ordinal-efficiency", 1, 4)
def lists_cut_after_three(economy):
    return take_turns(economy, [agent | {"ranking": agent["ranking"][:3]} for agent in economy["agents"]])


@breaks("ordinal-efficiency", 5, 1)
def batches_of_four_lose_the_rest(economy):
    agents = economy["agents"]
    return take_turns(economy, agents if len(agents) < 4 else agents[: len(agents) // 4 * 4])


@breaks("feasibility", 5, 1)
def stock_reloaded_after_four(economy):
    agents = economy["agents"]
    return take_turns(economy, agents[:4]) | take_turns(economy, agents[4:])


@breaks("feasibility", 1, 1, domain="multi")
def repeated_units_counted_once(economy):
    return take_turns(economy, fits=lambda bundle, left: all(left[good] > 0 for good in bundle))


@breaks("feasibility", 1, 2, domain="sets")
def only_first_good_checked(economy):
    return take_turns(economy, fits=lambda bundle, left: left[bundle[0]] > 0)


@breaks("feasibility", 1, 2, domain="values")
def conflicts_ignored(economy):
    left, allocation = dict(economy["goods"]), {}
    for agent in economy["agents"]:
        wanted = sorted((good for good in agent["values"] if left[good]), key=agent["values"].get, reverse=True)
        allocation[agent["name"]] = wanted[: agent["quota"]]
        for good in allocation[agent["name"]]:
            left[good] -= 1
    return allocation


@breaks("strategyproofness", 2, 2)
def short_lists_go_first(economy):
    return take_turns(economy, sorted(economy["agents"], key=lambda agent: len(agent["ranking"])))


@breaks("strategyproofness", 2, 2)
def first_choices_are_final(economy):
    left, allocation = dict(economy["goods"]), {}
    for choice in range(len(left)):
        waiting = [agent for agent in economy["agents"] if not allocation.get(agent["name"])]
        allocation |= take_turns(
            economy, [a | {"ranking": a["ranking"][choice : choice + 1]} for a in waiting], left=left
        )
    return allocation


@breaks("ordinal-efficiency", 2, 2, with_ties=True)
def ties_broken_by_listing_order(economy):
    def flat(ranking):
        return [bundle for entry in ranking for bundle in (entry["tie"] if isinstance(entry, dict) else [entry])]

    return take_turns(economy, [agent | {"ranking": flat(agent["ranking"])} for agent in economy["agents"]])


@breaks("equal-treatment", 3, 1)
def biased_shuffle(economy, rng):
    return take_turns(economy, naive_shuffle(economy["agents"], rng))


@breaks("equal-treatment", 3, 1, sampled=True)
def biased_shuffle_in_draws(economy, rng):
    return take_turns(economy, naive_shuffle(economy["agents"], rng))


@breaks("equal-treatment", 2, 1, sampled=True)
def shuffle_that_always_moves(economy, rng):
    order = list(economy["agents"])
    for place in range(len(order) - 1, 0, -1):
        other = rng.randrange(place)
        order[place], order[other] = order[other], order[place]
    return take_turns(economy, order)


@breaks("equal-treatment", 2, 1, sampled=True)
def lottery_numbers_that_collide(economy, rng):
    return take_turns(economy, sorted(economy["agents"], key=lambda agent: rng.randrange(5)))


@breaks("equal-treatment", 3, 1)
def rotation_for_a_shuffle(economy, rng):
    start = rng.randrange(len(economy["agents"]))
    return take_turns(economy, economy["agents"][start:] + economy["agents"][:start])


@breaks("near-feasibility", 2, 1, sampled=True)
def independent_rounding(economy, rng):
    bundles = [*([good] for good in economy["goods"]), []]
    rows = zip(economy["agents"], eat(economy, float, dust=1e-9), strict=True)
    return {agent["name"]: rng.choices(bundles, [*row, max(0, round(1 - sum(row), 9))])[0] for agent, row in rows}


@breaks("feasibility", 3, 1)
def rounded_to_three_places(economy):
    return [[round(float(chance), 3) for chance in row] for row in eat(economy)]


@breaks("ordinal-efficiency", 3, 1)
def rounded_down_to_percent(economy):
    return [[Fraction(int(chance * 100), 100) for chance in row] for row in eat(economy)]


@breaks("ordinal-efficiency", 2, 2)
def eating_stops_at_first_shortage(economy):
    return eat(economy, most_steps=1)


@breaks("ordinal-envy-freeness", 2, 1)
def first_agent_eats_faster(economy):
    return eat(economy, speed=lambda place: 1 if place else Fraction(101, 100))


@breaks("agreement", 3, 2, against="ps")
def random_priority_sold_as_eating(economy, rng):
    return take_turns(economy, rng.sample(economy["agents"], len(economy["agents"])))


@breaks("well-behaved", 1, 1)
def rows_scaled_to_one(economy):
    return [[chance / sum(row) if sum(row) else float("nan") for chance in row] for row in eat(economy)]


@breaks("well-behaved", 1, 1)
def no_default_for_the_unlucky(economy):
    return {name: bundle[0] for name, bundle in take_turns(economy).items()}


@breaks("well-behaved", 1, 1)
def stock_kept_in_the_input(economy):
    return take_turns(economy, left=economy["goods"])


@breaks("well-behaved", 2, 1)
def unseeded_shuffle(economy):
    return take_turns(economy, random.sample(economy["agents"], len(economy["agents"])))


@breaks("well-behaved", 3, 1)
def dies_in_a_crowd(economy):
    firsts = Counter(agent["ranking"][0][0] for agent in economy["agents"] if agent["ranking"])
    if max(firsts.values(), default=0) > 2:
        os._exit(70)
    return take_turns(economy)


@breaks("well-behaved", 2, 1)
def waits_for_a_seat(economy):
    allocation = take_turns(economy)
    while any(allocation.values()) and any(a["ranking"] and not allocation[a["name"]] for a in economy["agents"]):
        allocation = take_turns(economy)
    return allocation
